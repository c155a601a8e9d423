// Bundles the custom elements, their style sheets and wasm-bindgen's glue into one module.

import { build, transform } from "esbuild";
import { readFile } from "node:fs/promises";

/** @type {import("esbuild").Plugin} */
const inlineCss = {
  name: "inline-css",
  setup(bundler) {
    bundler.onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const { code } = await transform(await readFile(path), { loader: "css", minify: true });
      return { contents: code, loader: "text" };
    });
    // The glue's default address for the module is never used, and an application's bundler would warn of it.
    bundler.onLoad({ filter: /banner-glue.*\.js$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace(/new URL\('markgate_banner_bg\.wasm', import\.meta\.url\)/, "''"),
    }));
  },
};

await build({
  entryPoints: ["web-banner/js/markgate-banner.js"],
  outfile: "dist/banner/markgate-banner.js",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  plugins: [inlineCss],
});
