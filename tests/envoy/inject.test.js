// What injection does to a page's bytes and headers. An HTML parser that is not ours says where the tags fell.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, it } from "node:test";
import { gunzipSync, gzipSync } from "node:zlib";
import { parse, serialize } from "parse5";
import { policy } from "../support/cli.js";
import { american, reply, useEnvoy } from "../support/envoy.js";

const NAVIGATION = { ...american("S"), accept: "text/html,*/*;q=0.8", "sec-fetch-dest": "document", "sec-fetch-mode": "navigate" };
const PAGE = "<!doctype html><html><head><title>T</title></head><body>Text</body></html>";
const TAGS = /<link rel="stylesheet" href="\/\.markgate\/[^>]*><script src="\/\.markgate\/[^>]*><\/script>/;
const POLICY = policy({
  routes: [
    { match: { prefix: "/raised" }, inject: true, scan: { marks: "raise" } },
    { match: { prefix: "/scanned" }, inject: true, scan: true },
    { match: { prefix: "/ceiling" }, ceiling: "TS", banner: "ceiling", scan: true },
    { match: { prefix: "/top" }, marking: "TS" },
    { marking: "C", inject: true },
  ],
});
const html = (body, headers, status) => reply(body, { "content-type": "text/html", ...headers }, status);

const inPieces = (pieces) => async (_, response) => {
  response.writeHead(200, { "content-type": "text/html" });
  for (const piece of pieces) await new Promise((resolve) => response.write(piece, () => sleep(1).then(resolve)));
  response.end();
};

function* elements(node) {
  for (const child of node.childNodes ?? []) yield* child.tagName ? [child, ...elements(child)] : [];
}

/** The tags are in the head before any script, and a browser builds the same page around them. */
function assertInjected(original, got) {
  assert.equal(got.replace(TAGS, ""), original);
  const [before, after] = [parse(original), parse(got)];
  const ours = [...elements(after)].filter(({ attrs }) => attrs.some(({ name }) => name === "data-markgate"));
  assert.deepEqual(ours.map(({ tagName, parentNode }) => `${parentNode.tagName} ${tagName}`), ["head link", "head script"], original);
  assert.equal([...elements(after)].find(({ tagName }) => tagName === "script"), ours[1], original);
  ours[0].parentNode.childNodes = ours[0].parentNode.childNodes.filter((node) => !ours.includes(node));
  assert.deepEqual([serialize(after), after.mode], [serialize(before), before.mode], original);
}

/** A seeded source of pages, made of parts that have misled HTML scanners. */
function* awkwardPages(count) {
  const parts = [
    ...["<!doctype html>", '<!DOCTYPE html PUBLIC "-//W3C//DTD HTML 4.01//EN">', '<?xml version="1.0"?>', "<![CDATA[x]]>", "<!>", "</>", "</ x>", "\n", " \t\f"],
    ...["<!-- <head> -->", "<!-->", "<!--->", "<!-- --!>", "<!-- -- > --->", "<!----!->x-->", "<!--[if IE]><html><![endif]-->", "<!--!>-->"],
    ...["<html>", "<HTML lang='a>b'>", '<html a=">" b=c>', "<html a=b'>", "<html =\">", "<html/>", "<head>", "<HEAD\nx = '>'>", "</head>", "<header>", "<heading>"],
    ...['<meta charset="utf-8">', "<meta name=a content=b/>", "<META x='<head>'>", "<metal>", "<title>a<head></titles></title >", "<title/></TITLE x='>'>"],
    ...["<script>'<head>'</script>", "<style>a>b{}</style>", "<link rel=icon>", "<base href=/x>", "<noscript><meta></noscript>", "<template><p></template>"],
    ...["<body>", "<p>é", "text", "< a", "<3", "<frameset>", "<svg><title>x</title></svg>"],
  ];
  let seed = 16;
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below;
  for (let made = 0; made < count; made++) {
    const page = Array.from({ length: 1 + random(7) }, () => parts[random(parts.length)]).join("");
    const bytes = Buffer.from(page);
    const cuts = [0, ...[random(bytes.length), random(bytes.length)].sort((a, b) => a - b), bytes.length];
    yield [page, cuts.slice(1).map((end, index) => bytes.subarray(cuts[index], end))];
  }
}

for (const binary of ["envoy", "envoy-oldest"]) {
  describe(`inject: true, in ${binary}`, () => {
    const envoy = useEnvoy(POLICY, { binary });
    const visit = (upstream, headers, path = "/") => envoy.call(path, { headers: { ...NAVIGATION, ...headers }, upstream });

    it("agrees with an HTML parser, wherever chunks fall", async () => {
      for (const [page, pieces] of awkwardPages(binary === "envoy" ? 600 : 50)) assertInjected(page, (await visit(inPieces(pieces))).text);
      assertInjected(PAGE, (await visit(inPieces([...PAGE]))).text);
    });

    for (const titleBytes of [1, 8150, 40_000]) {
      it(`keeps all of a long page whose title has ${titleBytes} bytes`, async () => {
        const page = PAGE.replace(">T<", `>${"T".repeat(titleBytes)}<`).replace("Text", "Text ".repeat(20_000));
        assertInjected(page, (await visit(html(page, { "content-length": page.length }))).text);
        assertInjected(page, (await visit(inPieces([page]))).text);
      });
    }

    it("keeps a byte-order mark, UTF-16, other bytes, and the character set's place", async () => {
      for (const [encoding, start] of [["utf8", "\ufeff"], ["utf16le", "\ufeff"], ["latin1", ""]]) {
        const bytes = Buffer.from(`${start}<!doctype html><title>é</title><meta charset=x><p>é`, encoding);
        const got = (await visit(inPieces([bytes.subarray(0, 1), bytes.subarray(1, 9), bytes.subarray(9)]))).body.toString(encoding);
        assert.deepEqual(got.split(TAGS), [`${start}<!doctype html><title>é</title><meta charset=x>`, "<p>é"]);
      }
    });

    it("does not hold the page", async () => {
      const upstream = (_, response) => response.writeHead(200, { "content-type": "text/html" }).write("<head><script></script><body>So far");
      assert.match((await envoy.call("/", { headers: NAVIGATION, upstream, onData: (text) => text.endsWith("So far") })).text, TAGS);
    });

    it("asks for a plain, fresh page, drops its length and validators, and compresses it", async () => {
      const stale = { etag: '"1"', "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT", "content-length": PAGE.length };
      const got = await visit(html(PAGE, stale), { "accept-encoding": "gzip", "if-none-match": '"1"' });
      assert.deepEqual([got.reached.headers["accept-encoding"], got.reached.headers["if-none-match"]], ["identity", undefined]);
      assert.deepEqual(Object.keys(stale).filter((name) => name in got.headers), []);
      assertInjected(PAGE, gunzipSync(got.body).toString());
      assert.match(got.headers.vary, /Sec-Fetch-Dest/);
    });

    const fromScript = { "sec-fetch-dest": "empty", "sec-fetch-mode": "cors" };
    for (const [name, upstream, headers] of [
      ["what a script fetches", html(PAGE), fromScript],
      ["a download", html(PAGE, { "content-disposition": "attachment; filename=a.html" })],
      ["a redirect", html(PAGE, { location: "/x" }, 302)],
      ["a range", html(PAGE, {}, 206)],
      ["another type", html(PAGE, { "content-type": "text/plain" })],
    ]) {
      it(`leaves ${name} alone`, async () => assert.equal((await visit(upstream, headers)).text, PAGE));
    }

    it("gives a client that does not say what it is the banner in whole pages only", async () => {
      const call = (body) => envoy.call("/", { headers: { ...american("S"), "accept-encoding": "br" }, upstream: inPieces([body.slice(0, 3), body.slice(3)]) });
      const [whole, fragment] = [await call(PAGE), await call("<hr><p>Text")];
      assertInjected(PAGE, whole.text);
      assert.deepEqual([fragment.text, fragment.reached.headers["accept-encoding"]], ["<hr><p>Text", "br"]);
    });

    it("withholds a page that stays compressed", async () => {
      const got = await visit(html(gzipSync(PAGE), { "content-encoding": "gzip" }));
      assert.equal(got.status, 502);
      assert.match((await got.record()).reason, /compressed as `gzip`/);
    });

    it("carries the line that a scan has raised, and is not scanned itself", async () => {
      const raised = await visit(html("<p>(S//NF) Text"), {}, "/raised");
      assert.match(raised.text, /data-markgate="SECRET\/\/NOFORN"/);
      assert.equal(Number(raised.headers["content-length"]), raised.body.length);
      assertInjected(PAGE, (await visit(inPieces([PAGE.slice(0, 20), PAGE.slice(20)]), {}, "/scanned")).text);
    });

    for (const [written, amended] of [
      ["default-src 'self'; script-src 'self' 'unsafe-inline'"],
      ["script-src 'nonce-abc' 'strict-dynamic'; style-src 'nonce-abc'; img-src 'none'"],
      ["script-src 'unsafe-inline'", "script-src 'unsafe-inline' app.example/.markgate/frame.js"],
      ["script-src 'self'; script-src-elem 'none', connect-src a.example", "script-src 'self'; script-src-elem app.example/.markgate/frame.js, connect-src a.example app.example/.markgate/join"],
      ["Default-Src 'none'", "Default-Src 'none'; connect-src app.example/.markgate/join; style-src app.example/.markgate/frame.css; script-src app.example/.markgate/frame.js"],
    ]) {
      it(`adds the least to ${written}`, async () => {
        const got = await visit(html(PAGE, { "content-security-policy": written }), { host: "app.example" });
        assert.equal(got.headers["content-security-policy"], amended ?? written);
      });
    }

    it("lets a policy in a meta connect to the join, wherever it stands in the head", async () => {
      const meta = (content) => `<script>"<body>"</script><META content="${content}" http-equiv=Content-Security-Policy>`;
      const got = await visit(inPieces(meta("connect-src &#39;none&#39;; img-src *").match(/.{1,7}/g)), { host: "app.example" });
      assert.equal(got.text.replace(TAGS, ""), meta("connect-src app.example/.markgate/join; img-src *"));
    });

    it("serves its script and style to anyone, for good, in 6 KB", async () => {
      const addresses = (await visit(html(PAGE))).text.match(/\/\.markgate\/[^"]*/g);
      const assets = await Promise.all(addresses.map((address) => envoy.call(address, { headers: { "accept-encoding": "gzip" } })));
      assert.deepEqual(assets.map(({ status, reached, headers }) => [status, reached, headers["cache-control"]]), Array(2).fill([200, undefined, "public, max-age=31536000, immutable"]));
      assert.ok(assets[0].body.length + assets[1].body.length <= 6000, `${assets[0].body.length} + ${assets[1].body.length}`);
    });

    for (const [name, lines, streams, answer] of [
      ["joins lines", '"SECRET//REL TO USA, FVEY", "CONFIDENTIAL//REL TO USA, GBR"', "", "SECRET//REL TO USA, GBR"],
      ["refuses a line that the caller may not read", '"UNCLASSIFIED", "SECRET//SI"', "", 403],
      ["refuses what is no line", '"UNCLASSIFIED", "SEKRET"', "", 403],
      ["takes a ceiling that the caller is sent", '"TOP SECRET"', "", "TOP SECRET"],
      ["tells a stream's line", '"UNCLASSIFIED"', '"/socket"', "CONFIDENTIAL"],
      ["tells the line of a stream whose slashes Envoy merges", '"UNCLASSIFIED"', '"//ceiling//socket"', "TOP SECRET"],
      ["refuses a stream that could take either of two routes", '"UNCLASSIFIED"', '"/CEILING/socket"', 403],
      ["tells nothing of a stream that the caller may not open", '"UNCLASSIFIED"', '"/top/socket"', "UNCLASSIFIED"],
    ]) {
      it(name, async () => {
        const got = await envoy.call("/.markgate/join", { method: "POST", headers: { ...american("S"), "x-markgate-lines": lines, "x-markgate-streams": streams } });
        assert.deepEqual([got.json().line ?? got.status, got.reached, (await got.record()).subject], [answer, undefined, "ada"]);
      });
    }

    it("takes the NOFORN that a roll-up adds to what a foreign reader may read, and no other", async () => {
      const ask = async (lines) => (await envoy.call("/.markgate/join", { method: "POST", headers: { ...american("S"), "x-caller-nationality": "NOR", "x-markgate-lines": lines } })).status;
      assert.deepEqual([await ask('"SECRET//CUI//NOFORN"'), await ask('"SECRET//NOFORN"'), await ask('"SECRET//RD//CUI//NOFORN"')], [200, 403, 403]);
    });

    it("refuses a navigation with a page, and any other request with a problem document", async () => {
      const [page, problem] = [await visit(html(PAGE), {}, "/top"), await visit(html(PAGE), fromScript, "/top")];
      assert.deepEqual([page.status, page.headers["content-type"], problem.json().status], [403, "text/html; charset=utf-8", 403]);
      assert.ok(page.text.includes(`<code>${(await page.record()).request_id}</code>`));
    });
  });
}
