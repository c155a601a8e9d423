// The injected bars, through Envoy, in both browsers.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { BANNER_HEAD, snap } from "../support/browser.js";
import { ROOT, policy } from "../support/cli.js";
import { bearer, jwtOptions, useEnvoy } from "../support/envoy.js";
import { BROWSERS, barsShow, printedWords, useTabs } from "../support/pages.js";

const TOKEN = bearer({ sub: "ada", clearance: "TS", nationality: "USA", compartments: ["SI"] }).authorization;
const LINES = Array.from({ length: 70 }, (_, n) => `<p>Line${n}</p>`).join("");
/** What the bars say at the moment when a script asks. */
const SEEN = "top.document.querySelector('markgate-frame').getAttribute('line')";
const POLICY = policy({
  identity: { from: "jwt" },
  obligations: [{ at: "TS", notify: ["watermark"] }],
  routes: [
    { match: { prefix: "/secret" }, marking: "S//NF", inject: true },
    { match: { prefix: "/top" }, marking: "TS//SI", inject: true },
    { match: { prefix: "/plain" }, anonymous: true },
    { anonymous: true, inject: true },
  ],
});

const pages = new Map();
function application(request, response) {
  const { pathname } = new URL(request.url, "http://app");
  if (pathname.startsWith("/dist/")) {
    const type = { js: "text/javascript", css: "text/css", wasm: "application/wasm" }[pathname.split(".").at(-1)];
    return response.writeHead(200, { "content-type": type }).end(readFileSync(join(ROOT, pathname)));
  }
  const { html, headers } = pages.get(pathname) ?? {};
  if (html) return response.writeHead(200, { "content-type": "text/html", ...headers }).end(html);
  if (pathname.endsWith("/events")) return response.writeHead(200, { "content-type": "text/event-stream" }).write("data: x\n\n");
  response.writeHead(200, { "content-type": "image/svg+xml" }).end('<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>');
}

describe("the injected banner", () => {
  const envoy = useEnvoy(POLICY, { fallback: application, args: [...jwtOptions(), "--jwt-cookie=token"] });

  function publish(body, { head = "", at = "", hasCookie = true, ...headers } = {}) {
    const path = `${at}/page-${pages.size}`;
    const cookie = hasCookie ? `token=${TOKEN.slice(7)}; Path=/` : "token=; Path=/; Max-Age=0";
    const html = `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Test</title>${head}</head><body>${body}</body></html>`;
    pages.set(path, { html, headers: { "set-cookie": cookie, ...headers } });
    return envoy.url + path;
  }

  for (const browser of BROWSERS) {
    describe(`in ${browser}`, () => {
      const visit = useTabs(browser);
      const open = (body, options) => visit(publish(body, options));
      const result = async (page) => (await page.waitForFunction(() => window.result)).jsonValue();
      const box = (page, selector) => page.$eval(selector, (element) => ["top", "bottom"].map((side) => Math.round(element.getBoundingClientRect()[side])));

      for (const [name, script] of Object.entries({
        "an inline fetch": `fetch("/secret/x").then(() => (top.result = ${SEEN}))`,
        XMLHttpRequest: `const x = new XMLHttpRequest(); x.onreadystatechange = () => x.readyState > 1 && (top.result ??= ${SEEN}); x.open("GET", "/secret/x"); x.send()`,
        "an event source": `new EventSource("/secret/events").onmessage = () => (top.result = ${SEEN})`,
        "a WebSocket": `new WebSocket("ws://" + top.location.host + "/secret/socket"); top.result = ${SEEN}`,
      })) {
        it(`rises before ${name} is answered`, async () => {
          assert.equal(await result(await open("", { head: `<script>${script}</script>` })), "SECRET//NOFORN");
        });
      }

      it("rises before a frame's document is shown, or its fetch answered, and draws no bars there", async () => {
        const fetches = `<script>fetch("/secret/x").then(() => (top.result = ${SEEN}))</script>`;
        const shows = publish(`<script>top.result = ${SEEN}</script>`, { at: "/secret" });
        for (const frame of [`src="${shows}"`, `src="${publish(fetches)}"`, `srcdoc="${fetches.replaceAll('"', "&quot;")}"`]) {
          const page = await open(`<iframe ${frame}></iframe>`);
          assert.equal(await result(page), "SECRET//NOFORN", frame);
          assert.deepEqual(await page.evaluate(() => [frames[0].document.querySelector("markgate-frame"), frames[0].document.head.offsetParent, frames[0].getComputedStyle(frames[0].document.documentElement).paddingTop]), [null, null, "0px"]);
        }
      });

      it("watches a frame in a shadow root, and a frame's second document", async () => {
        const fetches = JSON.stringify('<script>fetch("/secret/x").then((response) => response.text())</script>').replace("</", "<\\/");
        const frame = `Object.assign(document.createElement("iframe"), { srcdoc: ${fetches} })`;
        await barsShow(await open(`<p></p><script>document.querySelector("p").attachShadow({ mode: "closed" }).append(${frame})</script>`), "SECRET//NOFORN");
        await barsShow(await open(`<iframe srcdoc="a"></iframe><script>onload = () => (document.querySelector("iframe").srcdoc = ${fetches})</script>`), "SECRET//NOFORN");
      });

      it("shows an error for a stream whose token the join is not sent, even beside the page's own banner", async () => {
        const script = `<script>new EventSource("/secret/events").onmessage = () => (result = true)</script>`;
        const url = publish(`<markgate-banner marking="U"></markgate-banner>${script}`, { head: BANNER_HEAD, "set-cookie": ["token=; Path=/; Max-Age=0", `token=${TOKEN.slice(7)}; Path=/secret; Max-Age=60`] });
        const page = await visit(url);
        await result(page);
        await page.waitForFunction(() => document.querySelector("markgate-banner").line);
        assert.equal(await page.$eval("markgate-frame >>> [part=header]", (bar) => bar.textContent), "Marking error");
        await visit(publish("", { "set-cookie": "token=; Path=/secret; Max-Age=0" }));
      });

      it("stays marked when an anonymous page opens an anonymous stream", async () => {
        const page = await open(`<script>new EventSource("/events").onmessage = () => (result = ${SEEN})</script>`, { hasCookie: false });
        assert.equal(await result(page), "UNCLASSIFIED");
      });

      it("joins what is fetched at once, with the watermark that it asks for", async () => {
        const page = await open(`<img src="/secret/x" alt=""><script>Promise.all([fetch("/top/x"), fetch("/x")])</script>`);
        await barsShow(page, "TOP SECRET//SI//NOFORN");
        assert.equal(await page.$eval("markgate-frame >>> [part=watermark] span", (copy) => copy.textContent), "TOP SECRET//SI//NOFORN");
        await snap(page, `injected-watermark-${browser}`);
      });

      it("borrows a token that the application keeps in a script", async () => {
        const page = await open(`<script>fetch("/secret/x", {headers: {Authorization: "${TOKEN}"}}).then(() => (result = ${SEEN}))</script>`, { hasCookie: false });
        assert.equal(await result(page), "SECRET//NOFORN");
      });

      it("shows an error if the join is refused, and recovers with the next response", async () => {
        const page = await open("");
        const ask = (path) => page.evaluate((path) => fetch(path).then(() => document.querySelector("markgate-frame").getAttribute("state")), path);
        pages.set("/secret/sign-out", { html: "x", headers: { "set-cookie": "token=; Path=/; Max-Age=0" } });
        assert.equal(await ask("/secret/sign-out"), "error");
        assert.equal(await ask(publish("")), "marked");
        await barsShow(page, "SECRET//NOFORN");
      });

      const nonce = '<script nonce="abc">fetch("/secret/x").then(() => (result = "ran"))</script>';
      for (const [name, body, options] of [
        ["a nonce", nonce, { "content-security-policy": "default-src 'none'; script-src 'nonce-abc' 'strict-dynamic'; connect-src 'self'; require-trusted-types-for 'script'" }],
        ["no scripts at all", '<img src="/secret/x">', { "content-security-policy": "default-src 'none'; img-src 'self'" }],
        ["hashes", '<img src="/secret/x">', { "content-security-policy": `default-src 'none'; img-src 'self'; script-src 'sha256-${"A".repeat(43)}=' 'strict-dynamic'` }],
        ["a meta", '<img src="/secret/x">', { head: `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src 'self'">` }],
      ]) {
        it(`works under a policy of ${name}`, async () => {
          const page = await open(body, options);
          await barsShow(page, "SECRET//NOFORN");
          assert.equal(await page.$eval("markgate-frame >>> [part=header]", (bar) => getComputedStyle(bar).backgroundColor), "rgb(200, 16, 46)");
        });
      }

      it("shows the document's marking where no script may run", async () => {
        const page = await open("<p>Text</p>", { at: "/secret", "content-security-policy": "sandbox allow-same-origin" });
        const bars = await page.$$eval("[data-markgate]", (tags) => tags.map((tag) => [tag.getBoundingClientRect().top, tag.getBoundingClientRect().height, getComputedStyle(tag).backgroundColor, tag.dataset.markgate]));
        assert.deepEqual(bars, [0, 576].map((top) => [top, 24, "rgb(200, 16, 46)", "SECRET//NOFORN"]));
        assert.equal(await page.$("markgate-frame"), null);
        await snap(page, `injected-no-script-${browser}`);
      });

      it("comes back when it is removed or hidden, and stays above a dialog", async () => {
        const style = "<style>markgate-frame{display:none!important}dialog{inset:0;width:100vw;height:100vh;max-width:none;margin:0;background:#00f}::backdrop{background:#00f}</style>";
        const page = await open("<dialog>Dialog</dialog>", { head: style });
        const corner = () => page.screenshot({ clip: { x: 0, y: 0, width: 8, height: 8 }, captureBeyondViewport: false, encoding: "base64" });
        const before = await corner();
        await page.evaluate(() => document.querySelector("markgate-frame").remove());
        await page.evaluate(() => document.querySelector("dialog").showModal());
        assert.deepEqual([await corner(), await box(page, "markgate-frame >>> [part=header]")], [before, [0, 24]]);
      });

      for (const [css, expected] of [
        ["main{position:fixed;inset:0}", [24, 576]],
        ["main{position:absolute;top:0;width:100%;height:100vh}", [24, 576]],
        ["html,body,main{height:100%;overflow:hidden}", [24, 576]],
        ["main{height:100vh}", [24, 576]],
        ["main{position:fixed;top:0;width:100%;height:40px}", [24, 64]],
        ["main{position:fixed;bottom:0;width:100%;height:40px}", [536, 576]],
        ["main{position:fixed;top:40px;bottom:0;width:200px}", [64, 576]],
        ["body{height:3000px}main{position:sticky;top:0;height:40px}", [24, 64]],
      ]) {
        it(`makes room for itself: ${css}`, async () => {
          const page = await open("<main></main>", { head: `<style>body{margin:0}${css}</style>` });
          if (css.includes("sticky")) await page.evaluate(() => scrollTo(0, 500));
          const isThere = ([top, bottom]) => {
            const box = document.querySelector("main").getBoundingClientRect();
            return Math.round(box.top) === top && Math.round(box.bottom) === bottom;
          };
          await page.waitForFunction(isThere, { timeout: 20_000 }, expected).catch(() => {});
          assert.deepEqual([await box(page, "main"), await page.$eval("main", (main) => main.attributes.length)], [expected, 0]);
        });
      }

      it("gives way to the page's own banner, and keeps that as high as the data", async () => {
        const page = await open('<markgate-banner marking="U" footer><p>Text</p></markgate-banner>', { at: "/secret", head: BANNER_HEAD });
        await page.evaluate(() => fetch("/top/x"));
        await page.waitForFunction(() => document.querySelector("markgate-banner").line === "TOP SECRET//SI//NOFORN");
        assert.deepEqual([(await page.$$(">>> [part=header]")).length, await box(page, "markgate-banner >>> [part=header]").then(([top]) => top <= 8)], [1, true]);
        await page.$eval("markgate-banner", (banner) => banner.reset());
        await page.waitForFunction(() => document.querySelector("markgate-banner").line === "TOP SECRET//SI//NOFORN");
      });

      it("tells the page's own banner of a watermark that it has not seen asked for", async () => {
        const page = await open('<markgate-banner marking="U"></markgate-banner>', { at: "/secret", head: BANNER_HEAD });
        await page.evaluate(() => fetch("/top/x"));
        await page.waitForFunction(() => document.querySelector("markgate-banner").obligations?.includes("watermark"));
        assert.equal(await page.$eval("markgate-banner >>> [part=watermark] span", (copy) => copy.textContent), "TOP SECRET//SI//NOFORN");
      });

      it("prints a frame under bars of its own, with the page's line", async () => {
        const page = await open(`<iframe src="${publish('<script>fetch("/secret/x").then(() => (top.result = true))</script>')}"></iframe>`);
        await result(page);
        const words = (await printedWords(page, `printed-frame-${browser}`)).flat().map(({ word }) => word);
        assert.deepEqual(words, Array(4).fill("SECRET//NOFORN"));
      });

      for (const [name, body, options] of [
        ["injected", LINES, { at: "/secret" }],
        ["injected-over-absolute", `<main style="position:absolute;inset:0 0 auto;z-index:9;background:#fff">${LINES.replaceAll("<p>", '<p style="break-inside:avoid;margin:0;padding:30px">')}</main>`, { at: "/secret" }],
        ["embedded", `<markgate-banner marking="S//NF" footer>${LINES}</markgate-banner>`, { at: "/plain", head: BANNER_HEAD }],
      ]) {
        it(`prints one ${name} bar at each end of every page, clear of the text`, async () => {
          const page = await open(body, options);
          await page.waitForSelector("[state=marked]");
          await page.evaluate(() => scrollTo(0, 500));
          const sheets = await printedWords(page, `printed-${name}-${browser}`);
          assert.equal(await page.evaluate(() => scrollY), 500);
          assert.ok(sheets.length >= 3);
          assert.equal(sheets.flat().filter(({ word }) => word.startsWith("Line")).length, 70);
          for (const words of sheets) {
            assert.deepEqual(words.flatMap(({ word }, index) => (word === "SECRET//NOFORN" ? [index] : [])), [0, words.length - 1]);
            assert.ok(words[1].top >= words[0].end - 1 && words.at(-2).end <= words.at(-1).top + 1);
          }
        });
      }
    });
  }
});
