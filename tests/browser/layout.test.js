import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, it } from "node:test";
import { header, snap, useBrowser } from "../support/browser.js";
import { folder } from "../support/cli.js";

const LONG = "TOP SECRET//HCS-P/SI-G ABCD/TK//SAR-ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789//ORCON/NOFORN/PROPIN";
const wrap = (content, marking = "S", more = "footer") => `<markgate-banner marking="${marking}" ${more}>${content}</markgate-banner>`;
const boxes = (page, ...selectors) => Promise.all(selectors.map((selector) => page.locator(selector).boundingBox()));
const bottom = (box) => Math.round(box.y + box.height);

describe("the layout", () => {
  const site = useBrowser();

  it("wraps a long marking at 320 px, and pushes the content down", async () => {
    const page = await site.open(wrap(`<main><markgate-tag marking="${LONG}"></markgate-tag></main>`, LONG), { viewport: { width: 320, height: 568 } });
    const [top, main, foot] = await boxes(page, "[part=header]", "main", "[part=footer]");
    assert.ok(top.height > 48 && main.y >= bottom(top) && bottom(main) <= foot.y && bottom(foot) === 568);
    assert.ok(await header(page).evaluate((bar) => bar.scrollWidth <= bar.clientWidth && bar.scrollHeight <= bar.clientHeight && document.documentElement.scrollWidth <= 320));
    await snap(page, "narrow");
  });

  it("stays in view on a long page, and leaves that page's own footer uncovered", async () => {
    const page = await site.open(wrap("<main><div></div><footer>Last</footer></main>"), { css: "main{min-height:100vh}main div{height:3000px}" });
    for (const y of [1000, 9999]) {
      await page.evaluate((y) => scrollTo(0, y), y);
      const [top, foot] = await boxes(page, "[part=header]", "[part=footer]");
      assert.deepEqual([top.y, bottom(foot), await page.evaluate(() => scrollY >= 1000)], [0, 720, true]);
    }
    const [own, foot] = await boxes(page, "footer", "[part=footer]");
    assert.ok(bottom(own) <= Math.ceil(foot.y));
  });

  it("stays in view with nothing inside it", async () => {
    const page = await site.open(`${wrap(" ", "S", "")}<main></main>`, { css: "main{height:3000px}" });
    assert.equal((await boxes(page, "main"))[0].y, 24);
    await page.evaluate(() => scrollTo(0, 1000));
    assert.equal((await header(page).boundingBox()).y, 0);
  });

  for (const css of ["main{height:100vh}", "main{position:fixed;inset:0}", "html,body,main{height:100%;overflow:hidden}", "html,body,markgate-banner,main{height:100%}"]) {
    it(`fits a full-viewport application between its bars: ${css}`, async () => {
      const page = await site.open(wrap("<main></main>"), { css });
      const [top, main, foot] = await boxes(page, "[part=header]", "main", "[part=footer]");
      assert.deepEqual([top.y, main.y, bottom(main), foot.y, await page.evaluate(() => document.documentElement.scrollHeight)], [0, 24, 696, 696, 720]);
    });
  }

  it("fits an application that is rendered later", async () => {
    const page = await site.open(wrap('<div id="root"></div>'), { css: "main{position:fixed;inset:0}" });
    await page.evaluate(() => root.append(document.createElement("main")));
    await page.waitForFunction(() => document.querySelector("main").getBoundingClientRect().height === 672);
  });

  for (const more of ["footer", ""]) {
    it(`prints at the top and bottom of all three pages, clear of the text${more ? "" : ", even with no footer on screen"}`, async () => {
      const lines = Array.from({ length: 70 }, (_, n) => `<p>Line${n}</p>`).join("");
      const page = await site.open(wrap(`<main>${lines}</main>`, "S//NF", more));
      const path = join(process.env.SCREENSHOTS ?? folder(), `printed${more}.pdf`);
      await page.pdf({ path, format: "A4" });
      const pages = execFileSync("pdftotext", ["-bbox", path, "-"], { encoding: "utf8" }).split("<page ").slice(1);
      const words = pages.map((text) => [...text.matchAll(/yMin="([\d.-]+)".*?yMax="([\d.]+)">(.*?)</g)].map(([, top, end, word]) => ({ top: +top, end: +end, word })).sort((a, b) => a.top - b.top));
      assert.deepEqual([pages.length, words.flat().filter(({ word }) => word.startsWith("Line")).length], [3, 70]);
      for (const onPage of words) {
        assert.deepEqual([onPage[0].word, onPage.at(-1).word, onPage[0].top < 20, onPage.at(-1).end > 820], ["SECRET//NOFORN", "SECRET//NOFORN", true, true]);
        assert.ok(onPage[1].top >= onPage[0].end && onPage.at(-2).end <= onPage.at(-1).top);
      }
    });
  }
});
