import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { markgate, policy, until } from "../support/cli.js";
import { bearer, reply, useEnvoy } from "../support/envoy.js";

describe("shadow mode", () => {
  const routes = [{ match: { prefix: "/secret" }, marking: "S" }, { match: { prefix: "/text" }, scan: true }, { filter: { entities: ["[*]"] }, writes: { entities: ["$"] } }];
  const envoy = useEnvoy(policy({ mode: "shadow", routes }));

  it("changes nothing, and records what would have happened", async () => {
    const secret = '[{"classification":"S"}]';
    const cases = [
      ["/secret", {}, secret, "block", "classification_gate"],
      ["/", {}, secret, "redact", "entity_filter"],
      ["/", {}, "not JSON", "block", "inspection"],
      ["/text", {}, "(S) Detail.", "block", "spill_scan"],
      ["/", { method: "POST", body: '{"text":1}' }, "[]", "block", "write"],
      ["/", {}, "[]", "allow", "classification_gate"],
    ];
    for (const [path, request, body, decision, check] of cases) {
      const got = await envoy.call(path, { ...request, headers: { "x-caller-id": "bo", "accept-encoding": "gzip" }, upstream: reply(body, { etag: '"v1"' }) });
      assert.deepEqual([got.status, got.text, got.banner, got.headers.etag], [200, body, undefined, '"v1"']);
      assert.deepEqual([got.reached.body, got.reached.headers["accept-encoding"]], [request.body ?? "", "gzip"]);
      const record = await got.record();
      assert.deepEqual([record.decision, record.check_name, record.shadow, record.status], [decision, check, true, 200]);
    }
    const counts = () => Promise.all(["shadow_blocked", "shadow_redacted", "allowed", "blocked"].map((name) => envoy.stat(`markgate.${name}`)));
    await until("six counts", async () => (await counts()).reduce((sum, count) => sum + count) >= 6, 10);
    assert.deepEqual(await counts(), [4, 1, 1, 0]);
    assert.match(markgate(["audit", "summary", envoy.auditLog]).stdout, /would have blocked[^]*1 {2}bo {2}GET \/secret {2}classification_gate: caller clearance/);
  });

  it("says so when it could not read a body", async () => {
    const got = await envoy.call("/", { upstream: reply(gzipSync("[]"), { "content-encoding": "gzip" }) });
    assert.match((await got.record()).reason, /^not inspected/);
  });
});

describe("shadow mode with tokens", () => {
  const envoy = useEnvoy(policy({ mode: "shadow", identity: { from: "jwt" } }));
  const tokens = { "no JWT": { authorization: "Bearer opaque" }, expired: bearer({ exp: 1 }), "for another audience": bearer({ aud: "other" }), "from another issuer": bearer({ iss: "other" }) };

  for (const [name, headers] of Object.entries(tokens)) {
    it(`passes a token that is ${name}, and records that it would not have`, async () => {
      const got = await envoy.call("/", { headers });
      assert.deepEqual([got.status, got.reached.headers.authorization], [200, headers.authorization]);
      const { decision, check_name, shadow } = await got.record();
      assert.deepEqual({ decision, check_name, shadow }, { decision: "block", check_name: "identity", shadow: true });
    });
  }

  it("leaves the request's id as it was", async () => {
    assert.equal((await envoy.call("/", { headers: { "x-request-id": "mine" } })).reached.headers["x-request-id"], "mine");
  });

  it("leaves the path as it was written", async () => {
    assert.equal((await envoy.call("/a//b/../c", { headers: bearer({}) })).reached.url, "/a//b/../c");
  });
});
