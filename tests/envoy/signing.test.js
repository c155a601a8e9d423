import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { describe, it } from "node:test";
import { KEYS, file, markgate, policy } from "../support/cli.js";
import { american, reply, useEnvoy } from "../support/envoy.js";

const JSON_TYPE = { "content-type": "application/json" };

describe("signed responses", () => {
  const keys = { sign: { key_env: "MARKGATE_SIGNING_KEY", key_id: "s1" }, obligations: [{ at: "S", notify: ["watermark"] }] };
  const envoy = useEnvoy(policy({ ...keys, routes: [{ match: { prefix: "/open" } }, { match: { prefix: "/gate" }, scan: true }, { filter: { entities: ["[*]"] } }] }));
  const verify = (headers, body, end = "\r\n") => {
    const lines = Object.entries(headers).map(([name, value]) => `${name.toUpperCase()}: ${value}${end}`);
    return markgate(["signature", "verify", "--key=s1=MARKGATE_SIGNING_KEY", "--headers", file(`HTTP/1.1 200 OK${end}${lines.join("")}${end}`)], { input: body }).status;
  };

  it("signs the markings, the request id and the delivered body, as the docs describe", async () => {
    const got = await envoy.call("/", { headers: american("S"), upstream: reply([{ classification: "S", portion_markings: ["//NOFORN"] }, { classification: "TS" }]) });
    const message = `markgate-signature-v1\nSECRET//NOFORN\n"//NOFORN"\nwatermark\n${(await got.record()).request_id}\n${got.text}`;
    assert.equal(got.headers["x-classification-signature"], `keyid="s1", mac="${createHmac("sha256", KEYS.MARKGATE_SIGNING_KEY).update(message).digest("hex")}"`);
    assert.deepEqual([verify(got.headers, got.text), verify(got.headers, "[]"), verify({ ...got.headers, "x-classification": "SECRET" }, got.text)], [0, 1, 1]);
    assert.equal(verify(got.headers, got.text, "\r"), 0, "with CR line ends");
  });

  for (const path of ["/open", "/gate"]) {
    it(`signs short chunked JSON on ${path}`, async () => {
      const got = await envoy.call(path, { upstream: (_, response) => response.writeHead(200, JSON_TYPE).write("[1", () => response.end("]")) });
      assert.deepEqual([got.text, verify(got.headers, got.text)], ["[1]", 0]);
    });

    it(`passes chunked JSON that is too long to sign on ${path}`, async () => {
      const body = JSON.stringify(Array(2e6).fill("word"));
      const got = await envoy.call(path, { upstream: (_, response) => response.writeHead(200, JSON_TYPE).end(body) });
      assert.deepEqual({ isWhole: got.text === body, banner: got.banner, signature: got.headers["x-classification-signature"] }, { isWhole: true, banner: "UNCLASSIFIED", signature: undefined });
    });

    for (const first of ["", "[1]\n"]) {
      it(`passes JSON that never ends on ${path}, ${first ? "with" : "without"} a first chunk`, async () => {
        let upstream;
        const start = (_, response) => (upstream = response.writeHead(200, JSON_TYPE)).write(first);
        const body = (request) => request.end().on("response", () => upstream.write("[2]\n"));
        const got = await envoy.call(path, { upstream: start, body, onData: (text) => text.endsWith("[2]\n") });
        assert.deepEqual({ text: got.text, banner: got.banner }, { text: `${first}[2]\n`, banner: "UNCLASSIFIED" });
      });
    }
  }

  it("signs unfiltered and empty responses too, and still scans them", async () => {
    for (const body of ["plain text", ""]) {
      const got = await envoy.call("/gate", { upstream: reply(body, { "content-type": "text/plain", "content-length": body.length }) });
      assert.deepEqual([got.text, verify(got.headers, got.text)], [body, 0]);
    }
    assert.equal((await envoy.call("/gate", { upstream: reply({ text: "(S) Detail." }) })).status, 502);
  });
});

describe("signing with no memory to spare", () => {
  const envoy = useEnvoy(policy({ sign: { key_env: "MARKGATE_SIGNING_KEY" }, limits: { body_bytes: 1e6, memory_bytes: 1e6 } }));

  it("passes chunked JSON unsigned", async () => {
    const [body, waiting] = [JSON.stringify("x".repeat(8e5)), []];
    const upstream = (_, response) => response.writeHead(200, JSON_TYPE).write(body, () => waiting.push(response) === 4 && waiting.forEach((one) => one.end()));
    const answers = await Promise.all(Array.from({ length: 4 }, () => envoy.call("/", { upstream })));
    assert.deepEqual(answers.map(({ text }) => text === body), [true, true, true, true]);
  });
});
