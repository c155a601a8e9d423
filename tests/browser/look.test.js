import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { axeViolations, header, shows, snap, styleOf, useBrowser } from "../support/browser.js";

const ASTRO = '<script type="module" src="/node_modules/@astrouxds/astro-web-components/dist/astro-web-components/astro-web-components.esm.js"></script>';
const LEVELS = { unclassified: "U", cui: "CUI", confidential: "C", secret: "S", "top-secret": "TS", "top-secret-sci": "TS//SCI" };
const STYLES = ["backgroundColor", "color", "fontFamily", "fontSize", "fontWeight", "letterSpacing", "lineHeight", "padding", "textTransform", "borderRadius", "position", "zIndex"];

function contrast(...colors) {
  const linear = (channel) => (channel / 255 <= 0.04045 ? channel / 255 / 12.92 : ((channel / 255 + 0.055) / 1.055) ** 2.4);
  const [high, low] = colors.map((color) => color.match(/\d+/g).reduce((sum, channel, index) => sum + linear(channel) * [0.2126, 0.7152, 0.0722][index], 0.05)).sort((a, b) => b - a);
  return high / low;
}

describe("the look", () => {
  const site = useBrowser();

  it("matches Astro's banners and tags in style, size and text", async () => {
    const pair = ([name, marking]) =>
      `<section><rux-classification-marking classification="${name}"></rux-classification-marking><markgate-banner marking="${marking}"></markgate-banner>
      <rux-classification-marking classification="${name}" tag></rux-classification-marking> <markgate-tag marking="${marking}"></markgate-tag></section>`;
    const page = await site.open(Object.entries(LEVELS).map(pair).join(""), { head: ASTRO, query: { "content-security-policy": "" } });
    for (const section of await page.locator("section").all()) {
      for (const selectors of [[".rux-classification--banner", "[part=header]"], [".rux-classification--tag", "[part=tag]"]]) {
        const describe = async (locator) => {
          const { width, height } = await locator.boundingBox();
          return { ...(await styleOf(locator, STYLES)), width: Math.round(width), height: Math.round(height), text: (await locator.innerText()).trim().toUpperCase() };
        };
        const [theirs, ours] = await Promise.all(selectors.map((selector) => describe(section.locator(selector).first())));
        assert.deepEqual(ours, theirs);
      }
    }
    await snap(page, "beside-astro");
  });

  it("honours Astro's colour tokens, and colours by level whatever the caveats", async () => {
    const page = await site.open('<markgate-banner marking="S//NF"></markgate-banner><markgate-tag marking="TS//TK//NF"></markgate-tag>', { css: ":root{--classification-banner-color-background-secret:#900}" });
    assert.equal((await styleOf(header(page), ["backgroundColor"])).backgroundColor, "rgb(153, 0, 0)");
    assert.equal((await styleOf(page.locator("[part=tag]"), ["backgroundColor"])).backgroundColor, "rgb(252, 232, 58)");
    assert.deepEqual(page.problems, []);
  });

  it("takes other schemes' colours, with text at WCAG AA contrast", async () => {
    const colors = ["#ffffff", "#000000", "#777777", "#757575", "#ff2b2b", "#33ff00", "#0000ff"];
    const scheme = JSON.stringify({ levels: colors.map((color, index) => ({ name: `L${index}`, color })) });
    const tags = colors.map((_, index) => `<markgate-tag marking="l${index}"></markgate-tag>`).join("");
    const page = await site.open(`<markgate-banner scheme="tlp" marking="amber"></markgate-banner><markgate-banner scheme='${scheme}' marking="L0">${tags}</markgate-banner>`);
    await shows(page, "TLP:AMBER");
    const styles = await Promise.all([header(page), ...(await page.locator("[part=tag]").all())].map((part) => styleOf(part, ["backgroundColor", "color"])));
    assert.deepEqual(styles.map((style) => style.backgroundColor), ["#ffc000", ...colors].map((hex) => `rgb(${hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)).join(", ")})`));
    assert.ok(styles.every(({ backgroundColor, color }) => contrast(backgroundColor, color) >= 4.5));
    assert.deepEqual(page.problems, []);
  });

  it("makes loading, unmarked and error unlike each other and every level", async () => {
    const looks = [];
    const look = async (page) => looks.push(...(await Promise.all((await page.locator("[part=header]").all()).map(async (bar) => [await bar.textContent(), await styleOf(bar, ["backgroundColor", "backgroundImage"])]))));
    const page = await site.open(["", "SECRT", ...Object.values(LEVELS)].map((marking) => `<markgate-banner marking="${marking}"></markgate-banner>`).join(""));
    await look(await site.open("<markgate-banner></markgate-banner>", { waits: false, prepare: (page) => page.route("**/*.wasm", () => {}) }));
    await look(page);
    await snap(page, "states");
    assert.equal(new Set(looks.map(([, style]) => style.backgroundColor)).size, 9);
    assert.deepEqual(looks.slice(0, 3).map(([text, style]) => [text, style.backgroundImage !== "none"]), [["Loading marking", true], ["Not marked", true], ["Marking error", true]]);
    assert.deepEqual(await page.locator("markgate-banner").evaluateAll((all) => all.slice(0, 3).map((banner) => banner.getAttribute("state"))), ["unmarked", "error", "marked"]);
  });

  it("has its final height if the wasm never loads, and even if the script does not", async () => {
    const body = '<markgate-banner marking="S" footer><main>Text</main></markgate-banner>';
    for (const [blocked, state] of [["**/*.wasm", "error"], ["**/markgate-banner.js", null], ["**/nothing", "marked"]]) {
      const page = await site.open(body, { waits: state !== null, prepare: (page) => page.route(blocked, (route) => route.abort()) });
      assert.deepEqual([(await page.locator("main").boundingBox()).y, await page.locator("markgate-banner").getAttribute("state")], [24, state]);
    }
  });

  it("shows markings as text, never as markup", async () => {
    const scheme = JSON.stringify({ levels: ["<img src=x>"] });
    const page = await site.open(`<markgate-banner scheme='${scheme}' marking="<img src=x>"></markgate-banner><markgate-tag marking="<b>S</b>"></markgate-tag>`);
    assert.deepEqual([await header(page).textContent(), await page.locator("[part=tag]").textContent(), await page.locator("img, b").count()], ["<img src=x>", "Marking error", 0]);
  });

  it("has a role and a polite announcement, and passes axe-core in every state", async () => {
    for (const marking of ["S//NF", "TS//SI", "", "SECRT"]) {
      const page = await site.open(`<markgate-banner marking="${marking}" footer><main><h1>Title</h1><markgate-tag marking="${marking}"></markgate-tag></main></markgate-banner>`);
      assert.equal(await page.getByRole("status", { name: "Classification" }).getAttribute("aria-live"), "polite");
      assert.deepEqual([await axeViolations(page), page.problems], [[], []]);
    }
  });
});
