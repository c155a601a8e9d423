// Bundles each entry's custom elements, their style sheets and wasm-bindgen's glue into one module.
// usage: node scripts/bundle-banner.js [FOLDER]

import { build } from "esbuild";
import { readFile } from "node:fs/promises";
import { inlineCss } from "./inline-css.js";

/**
 * The glue's default address for its module is never used, and an application's bundler would warn of it.
 * @type {import("esbuild").Plugin}
 */
const withoutDefaultAddress = {
  name: "without-default-address",
  setup(bundler) {
    bundler.onLoad({ filter: /banner-glue.*\.js$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace(/new URL\('markgate_\w+_bg\.wasm', import\.meta\.url\)/, "''"),
    }));
  },
};

await build({
  entryPoints: ["web-banner/js/markgate-banner.js", "web-banner/js/markgate-picker.js"],
  outdir: process.argv[2] ?? "dist/banner",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  plugins: [inlineCss, withoutDefaultAddress],
});
