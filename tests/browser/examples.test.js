import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { STRICT_CSP, header, shows, snap, styleOf, useBrowser } from "../support/browser.js";

describe("the examples", () => {
  const site = useBrowser();
  const strict = `?${new URLSearchParams({ "content-security-policy": STRICT_CSP })}`;

  it("the plain page works from a script tag", async () => {
    const page = await site.visit(`/examples/plain/${strict}`);
    await shows(page, "SECRET//REL TO USA, FVEY");
    assert.deepEqual([await page.locator("[part=tag]").allTextContents(), page.problems], [["U", "S//REL TO USA, FVEY"], []]);
  });

  it("the Yew application follows its responses through the provider and the hook", async () => {
    const headers = { "x-classification": "CUI", "x-obligations": "watermark" };
    const page = await site.visit(`/examples/yew/${strict}`, { prepare: (page) => page.route("**/report.json", (route) => route.fulfill({ headers, body: "A report" })) });
    await shows(page, "Not marked");
    await page.getByText("Load the report").click();
    await page.getByText("A report", { exact: true }).waitFor();
    assert.deepEqual([await header(page).textContent(), await page.getByText("Example reader").count() > 0], ["CUI", true]);
    await page.getByText("Add a marking by hand").click();
    await shows(page, "CONFIDENTIAL//CUI//NOFORN");
    assert.deepEqual([await page.locator("output").textContent(), await styleOf(page.locator("[part=footer]"), ["backgroundColor"])], ["CONFIDENTIAL//CUI//NOFORN", { backgroundColor: "rgb(0, 51, 160)" }]);
    await snap(page, "yew");
    await page.getByText("Clear").click();
    await shows(page, "Not marked");
    assert.deepEqual(page.problems, []);
  });
});
