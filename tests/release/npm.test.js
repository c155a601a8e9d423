import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, it } from "node:test";
import { build, createServer } from "vite";
import { serve, shows, useBrowser } from "../support/browser.js";
import { ROOT, folder, freePort } from "../support/cli.js";

describe("the npm tarball, installed outside the checkout", () => {
  const [site, root] = [useBrowser(), folder()];
  const run = (command, ...args) => execFileSync(command, args, { cwd: root, encoding: "utf8" });
  before(() => {
    const files = {
      "package.json": '{"type": "module"}',
      "index.html": '<!doctype html><div id="root"></div><script type="module" src="/main.jsx"></script>',
      "App.tsx": /```tsx\n([^]*?)```/.exec(readFileSync(join(ROOT, "docs/banner.md"), "utf8"))[1],
      "main.jsx": 'import { createRoot } from "react-dom/client"; import { App } from "./App"; createRoot(document.getElementById("root")).render(<App />);',
      "use.ts": 'import "markgate-banner"; document.querySelector("markgate-banner")?.add("S");\n// @ts-expect-error\ndocument.querySelector("markgate-banner")?.add(1);',
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(root, name), text);
    run("npm", "install", "--offline", "--no-audit", join(ROOT, "dist", readdirSync(join(ROOT, "dist")).find((name) => name.endsWith(".tgz"))));
    mkdirSync(join(root, "node_modules/@types"));
    for (const name of ["react", "react-dom", "@types/react"]) symlinkSync(join(ROOT, "node_modules", name), join(root, "node_modules", name));
  });

  async function works(url) {
    const page = await site.visit(url, { prepare: (page) => page.route("**/api", (route) => route.fulfill({ headers: { "x-classification": "SECRET" } })) });
    await shows(page, "Not marked");
    await page.evaluate(() => fetch("/api"));
    await shows(page, "SECRET");
    assert.deepEqual([await page.locator("[part=tag]").textContent(), await page.locator("[part=footer]").isVisible()], ["U", true]);
  }

  it("can be imported with no DOM, and has types", () => {
    assert.equal(run("node", "--input-type=module", "--eval", 'console.log(Object.keys(await import("markgate-banner")).join())'), "MarkgateBanner,MarkgateTag\n");
    run(join(ROOT, "node_modules/.bin/tsc"), "--noEmit", "--strict", "--jsx", "react-jsx", "--module", "preserve", "--target", "es2022", "App.tsx", "use.ts");
  });

  it("works in a React application that Vite builds", async (t) => {
    await build({ root, logLevel: "warn" });
    const server = await serve(join(root, "dist"));
    t.after(server.stop);
    await works(server.url);
  });

  it("works in Vite's development server", async (t) => {
    const port = await freePort();
    const server = await createServer({ root, logLevel: "warn", server: { host: "127.0.0.1", port, fs: { allow: [root, ROOT] } } });
    t.after(() => server.close());
    await server.listen();
    await works(`http://127.0.0.1:${port}`);
  });
});
