import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { file, freePort, markgate, policy, until } from "../support/cli.js";
import { Envoy, american, manager, plugin, reply, useEnvoy } from "../support/envoy.js";

const filter = { entities: ["items[*]"] };
const POLICY = policy({ routes: [{ match: { prefix: "/ceiling" }, banner: "ceiling", ceiling: "SECRET//NOFORN", filter }, { filter }] });
const LOW = '{"id":1,"classification":"C"}';
const BODY = `{"items":[${LOW},{"text":"hidden","classification":"TS"}]}`;
const FILTERED = `{"items":[${LOW}]}`;
const headers = american("S");
const large = (count) => `{"items":[${Array(count).fill(`{"classification":"C","text":"${"x".repeat(450)}"},{"text":"hidden","classification":"TS"}`)}]}`;

const inPieces = (pieces, trailers) => async (_, response) => {
  response.writeHead(200, { "content-type": "application/json" });
  for (const piece of pieces) {
    response.write(piece);
    await sleep(15);
  }
  if (trailers) response.addTrailers(trailers);
  response.end();
};

for (const binary of ["envoy", "envoy-oldest"]) {
  describe(`filtering in ${binary}, configured by a Struct`, () => {
    const edit = (config) => (plugin(config).configuration = { "@type": "type.googleapis.com/google.protobuf.Struct", value: POLICY });
    const envoy = useEnvoy(POLICY, { binary, edit });
    const get = (upstream, options) => envoy.call("/", { headers, upstream, ...options });

    it("delivers what the caller may read, marked, uncached and counted", async () => {
      const validators = { etag: '"v1"', "last-modified": new Date(0).toUTCString(), "content-digest": "x", "x-total-count": "2", "cache-control": "public, max-age=60" };
      const got = await get(reply(BODY, { ...validators, "content-length": BODY.length, "server-timing": ["db;dur=3", 'classification;desc="U"'] }));
      assert.deepEqual([got.text, got.banner, got.headers["content-length"]], [FILTERED, "CONFIDENTIAL", String(FILTERED.length)]);
      assert.deepEqual([got.headers["cache-control"], got.headers["server-timing"]], ["private, no-store", 'db;dur=3, classification;desc="CONFIDENTIAL"']);
      assert.deepEqual(Object.keys(validators).filter((name) => got.headers[name]), ["cache-control"]);
      const record = await got.record();
      assert.deepEqual([record.decision, record.withheld.entities, record.banner], ["redact", 1, "CONFIDENTIAL"]);
      assert.equal(await until("a count", () => envoy.stat("wasmcustom.markgate.redacted"), 10), 1);
    });

    it("gives the same bytes as the CLI", async () => {
      const offline = markgate(["filter", "--policy", file(POLICY), "--subject", file({ clearance: "S", nationality: "USA" }), "--path", "/"], { input: large(300) });
      assert.deepEqual([offline.stdout, offline.stderr], [(await get(reply(large(300)))).text, "CONFIDENTIAL\n"]);
    });

    it("filters JSON whatever it is called", async () => {
      for (const type of ["Application/JSON; charset=UTF-8", "application/geo+json", "text/plain", "image/png"]) {
        assert.equal((await get(reply(BODY, { "content-type": type }))).text, FILTERED, type);
      }
      assert.equal((await get(reply(`\ufeff${BODY}`))).text, `\ufeff${FILTERED}`);
      assert.equal((await get(inPieces([...BODY.match(/.{1,30}/g)]))).text, FILTERED);
    });

    it("delivers nothing that it cannot read, and then goes on working", async () => {
      const encoded = (encoding, body = gzipSync(BODY)) => reply(body, { "content-encoding": encoding });
      const upstreams = [encoded("gzip"), encoded("GZIP"), encoded("identity, br", brotliCompressSync(BODY)), encoded(["identity", "gzip"]), encoded("gzip", BODY)];
      upstreams.push(...[BODY.slice(0, -2), BODY + BODY, "[".repeat(100_000), "hidden", Buffer.from(BODY, "utf16le")].map((body) => reply(body)));
      upstreams.push(reply('"hidden"', { "content-range": "bytes 50-57/80" }, 206), reply(BODY, { "content-type": "application/json; charset=utf-7" }));
      for (const upstream of upstreams) {
        const got = await get(upstream);
        assert.deepEqual([got.status, got.json().title, got.headers["content-encoding"], (await got.record()).check_name], [502, "Bad Gateway", undefined, "inspection"]);
        assert.equal((await get(reply(BODY))).text, FILTERED);
      }
    });

    it("asks the upstream for the whole, plain body", async () => {
      const asked = { range: "bytes=50-57", "if-range": '"v1"', "if-none-match": '"v1"', "if-modified-since": new Date().toUTCString(), "accept-encoding": "gzip" };
      const got = await get(reply(BODY), { headers: { ...headers, ...asked } });
      assert.deepEqual(Object.keys(asked).map((name) => got.reached.headers[name]), [undefined, undefined, undefined, undefined, "identity"]);
      assert.deepEqual([got.status, got.text], [200, FILTERED]);
    });

    it("passes responses that have no body, each with one record", async () => {
      const cases = [["GET", 204], ["GET", 302], ["GET", 304], ["HEAD", 200], ["GET", 200]];
      for (const [method, status] of cases) {
        const got = await get(reply("", { location: "/next", etag: '"v1"', ...(method === "HEAD" && { "content-length": 99 }) }, status), { method });
        assert.deepEqual([got.status, got.isComplete, got.headers.location, got.headers.etag, (await got.record()).status], [status, true, "/next", undefined, status]);
        assert.notEqual(got.headers["content-length"], "99");
      }
    });

    it("lets other statuses keep their code, and their body only if it can be read", async () => {
      for (const upstream of [reply("<p>hidden</p>", { location: "/next" }, 302), reply(gzipSync(BODY), { "content-encoding": "gzip", location: "/next" }, 302)]) {
        const got = await get(upstream);
        assert.deepEqual([got.status, got.headers.location, got.text, got.isComplete], [302, "/next", "", true]);
      }
      assert.equal((await get(reply(BODY, {}, 500))).text, FILTERED);
      const { decision, reason } = await (await get(reply("down", {}, 503))).record();
      assert.deepEqual({ decision, reason }, { decision: "redact", reason: "the upstream answered 503, with a body that no label accounts for" });
    });

    it("filters 5 MB over HTTP/1.1 and HTTP/2, and refuses more than the limit", async () => {
      const body = large(10_000);
      assert.ok(body.length > 5e6);
      for (const [path, useHttp2] of [["/", false], ["/", true], ["/ceiling", false], ["/ceiling", true]]) {
        const got = await envoy.call(path, { headers, useHttp2, upstream: reply(body) });
        assert.deepEqual([got.status, got.json().items.length, got.text.includes("hidden")], [200, 10_000, false]);
      }
      const neverEnds = (_, response) => response.writeHead(200, { "content-length": 9e6 }).write("[");
      for (const got of [await get(reply(large(17_000))), await get(neverEnds)]) {
        assert.deepEqual([got.status, /limits\.body_bytes/.test((await got.record()).reason)], [502, true]);
      }
    });

    it("refuses a WebSocket upgrade at once", async () => {
      const got = await get(undefined, { headers: { ...headers, connection: "upgrade", upgrade: "websocket" } });
      assert.deepEqual([got.status, got.reached], [403, undefined]);
    });

    it("makes its marks readable wherever the response is", async () => {
      const cors = { "access-control-allow-origin": "https://app.example", "access-control-expose-headers": "X-Own" };
      const got = await get(reply(BODY, cors));
      assert.match(got.headers["access-control-expose-headers"], /^X-Own, ?X-Classification, X-Portion-Markings, X-Obligations, X-Classification-Signature/);
      assert.equal(got.headers["timing-allow-origin"], "https://app.example");
      assert.equal((await get(reply("not JSON", cors))).headers["access-control-allow-origin"], "https://app.example");
      assert.equal((await get(reply(BODY))).headers["timing-allow-origin"], undefined);
    });

    it("leaves one record when the client or the upstream leaves mid-body", async () => {
      const reset = await get((_, response) => response.writeHead(200).write(BODY.slice(0, 60), () => response.destroy()));
      assert.deepEqual([reset.text.includes("items"), (await reset.record()).abandoned], [false, true]);
      assert.equal((await reset.record()).reason, "the upstream answered 200, and broke off its body");
      const left = await envoy.call("/ceiling", { headers, upstream: (_, response) => response.writeHead(200).write("["), body: (request) => request.end().on("response", () => request.destroy()) });
      assert.equal((await left.record()).abandoned, true);
    });
  });

  describe(`filtering an HTTP/2 upstream in ${binary}`, () => {
    const envoy = useEnvoy(POLICY, { binary, upstreamHttp2: true });

    it("filters a body that ends in trailers, with the restricted field in its last frame", async () => {
      for (const [path, useHttp2] of [["/", false], ["/", true], ["/ceiling", true]]) {
        const got = await envoy.call(path, { headers, useHttp2, upstream: inPieces([BODY.slice(0, 45), BODY.slice(45)], { "x-sum": "1" }) });
        assert.deepEqual([got.status, got.text, got.isComplete], [200, FILTERED, true]);
      }
      assert.equal((await envoy.call("/", { headers, upstream: inPieces([BODY.slice(0, -1)], { "x-sum": "1" }) })).status, 502);
    });
  });
}

describe("an Envoy that cannot hold headers", () => {
  const edit = (config) => {
    delete plugin(config).allow_on_headers_stop_iteration;
    manager(config).stream_idle_timeout = "1s";
  };
  const envoy = useEnvoy(POLICY, { edit });

  it("serves a ceiling banner, and withholds what the ceiling does not cover", async () => {
    const ceiling = (upstream) => envoy.call("/ceiling", { headers: american("TS"), upstream });
    for (const upstream of [reply(BODY, { "content-length": BODY.length }), inPieces([...BODY.match(/.{1,30}/g)])]) {
      const got = await ceiling(upstream);
      assert.deepEqual([got.text, got.banner, got.isComplete], [FILTERED, "SECRET//NOFORN", true]);
    }
    const broken = await ceiling(reply(BODY.slice(0, -1)));
    assert.deepEqual([broken.text, broken.isComplete, (await broken.record()).cut], ["", false, true]);
    assert.equal((await ceiling(reply(BODY, { "x-classification": "TS" }))).status, 403);
    const failed = await ceiling(reply("<p>hidden</p>", { "content-length": 13 }, 500));
    assert.deepEqual([failed.status, failed.text, failed.isComplete], [500, "", true]);
  });

  it("names the missing setting when held headers get no body", async () => {
    assert.ok(!(await envoy.call("/", { headers, upstream: reply(BODY) })).text.includes("items"));
    await until("the warning", () => envoy.log.includes("allow_on_headers_stop_iteration"));
  });
});

for (const binary of ["envoy", "envoy-oldest"]) {
  it(`inspects what the decompressor of ${binary} has unpacked`, async (t) => {
    const library = { name: "gzip", typed_config: { "@type": "type.googleapis.com/envoy.extensions.compression.gzip.decompressor.v3.Gzip" } };
    const decompressor = { name: "decompressor", typed_config: { "@type": "type.googleapis.com/envoy.extensions.filters.http.decompressor.v3.Decompressor", decompressor_library: library } };
    const routes = [{ match: { prefix: "/text" }, scan: true }, ...POLICY.routes];
    const envoy = await new Envoy().start(policy({ routes }), { binary, edit: (config) => manager(config).http_filters.splice(-1, 0, decompressor) });
    t.after(() => envoy.stop());
    for (const [path, body, expected] of [["/", BODY, FILTERED], ["/ceiling", BODY, FILTERED], ["/text", "It ends in TOP SEC", "It ends in TOP SEC"]]) {
      for (const length of [{}, { "content-length": gzipSync(body).length }]) {
        const got = await envoy.call(path, { headers, upstream: reply(gzipSync(body), { "content-encoding": "gzip", ...length }) });
        assert.deepEqual([got.text, got.isComplete], [expected, true]);
      }
    }
  });
}

it("answers and leaves one record when the upstream is down", async (t) => {
  const envoy = await new Envoy().start(POLICY, { upstreamPort: await freePort() });
  t.after(() => envoy.stop());
  const got = await envoy.call("/", { headers });
  const { status, decision, check_name, reason } = await got.record();
  assert.deepEqual([got.status, got.isComplete], [503, true]);
  assert.deepEqual({ status, decision, check_name }, { status: 503, decision: "allow", check_name: "upstream" });
  assert.match(reason, /the upstream did not answer: upstream_reset_before_response_started/);
});

it("refuses bodies past its memory budget, and recovers", async (t) => {
  const envoy = await new Envoy().start({ ...POLICY, limits: { body_bytes: 4e6, memory_bytes: 10e6 } });
  t.after(() => envoy.stop());
  const [body, waiting, results] = [large(6000), [], []];
  const stalled = (_, response) => waiting.push(response.writeHead(200)) && response.write(body.slice(0, -2));
  const calls = Array.from({ length: 12 }, async () => results.push(await envoy.call("/", { headers, upstream: stalled })));
  await until("the refusals", () => waiting.length === 12 && results.length >= 9);
  for (const response of waiting) response.end("]}");
  await Promise.all(calls);
  const refused = results.filter(({ status }) => status === 503);
  assert.ok(results.every((got) => got.status === 503 || got.json().items.length === 6000) && refused.length < 12);
  assert.deepEqual([refused[0].headers["retry-after"], (await refused[0].record()).check_name], ["1", "memory_budget"]);
  assert.equal((await envoy.call("/", { headers, upstream: reply(body) })).status, 200);
});
