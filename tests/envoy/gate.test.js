import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { policy } from "../support/cli.js";
import { Envoy, plugin, reply, useEnvoy } from "../support/envoy.js";

const LEAST = policy({ scheme: "us-ladder" });
const LEVELS = ["UNCLASS", "CUI", "SECRET", "TS", "TS/SCI"];
const BANNERS = ["UNCLASSIFIED", "CUI", "SECRET", "TOP SECRET", "TOP SECRET//SCI"];

for (const binary of ["envoy", "envoy-oldest"]) {
  describe(`the least policy in ${binary}`, () => {
    const envoy = useEnvoy(LEAST, { binary });
    const ask = (classification, clearance) => envoy.call("/a//b;c%2f", { headers: { "X-Classification": classification, "X-Caller-Clearance": clearance } });

    it("passes a request when the clearance is at or above its classification", async () => {
      for (const [data, classification] of LEVELS.entries()) {
        for (const [caller, clearance] of LEVELS.entries()) {
          const got = await ask(classification.toLowerCase(), clearance);
          const record = await got.record();
          assert.deepEqual([record.check_name, record.metadata], ["classification_gate", { classification, clearance }]);
          if (caller >= data) {
            assert.deepEqual([got.status, got.text, got.banner, record.decision], [200, "ok", BANNERS[data], "allow"]);
          } else {
            assert.deepEqual([got.status, got.reached, record.decision, record.status], [403, undefined, "block", 403]);
            assert.equal(record.reason, `caller clearance ${clearance} insufficient for data classification ${classification}`);
          }
        }
      }
    });

    it("takes an absent or blank header for UNCLASS", async () => {
      assert.equal((await envoy.call("/")).banner, "UNCLASSIFIED");
      assert.deepEqual([(await ask("", "")).status, (await ask("CUI", " ")).status], [200, 403]);
    });

    it("refuses unknown values, and a header that comes twice with different values", async () => {
      for (const bad of ["SECRT", "(S)", "U, U", "\xa1\xb1", ["U", "TS"], ["TS", "U"], ["", "U"]]) {
        for (const [got, header] of [[await ask(bad, "TS/SCI"), "classification"], [await ask("U", bad), "clearance"]]) {
          assert.deepEqual([got.status, got.reached, (await got.record()).reason], [403, undefined, `unrecognized ${header} header value`], String(bad));
        }
      }
      assert.equal((await ask(["S", "secret"], ["TS", "top secret"])).status, 200);
    });

    it("ignores bytes that are not UTF-8 in other headers", async () => {
      const got = await envoy.call("/", { headers: { "user-agent": "\xa1\xb1" }, upstream: reply("ok", { "x-note": "\xa1\xb1" }) });
      assert.deepEqual([got.status, got.text], [200, "ok"]);
    });

    it("refuses with one intact problem that names no marking", async () => {
      const got = await ask("SECRET", "CUI");
      assert.equal(got.headers["content-type"], "application/problem+json");
      assert.deepEqual([got.json().status, got.json().request_id], [403, (await got.record()).request_id]);
      assert.doesNotMatch(got.text + JSON.stringify(got.headers), /SECRET|CUI/);
    });

    it("judges the upstream's own marking", async () => {
      const marked = (marking, status) => envoy.call("/", { headers: { "x-caller-clearance": "S" }, upstream: reply("data", { "x-classification": marking, "x-obligations": "forged" }, status) });
      const allowed = await marked("secret");
      assert.deepEqual([allowed.banner, allowed.headers["x-obligations"], allowed.headers["cache-control"]], ["SECRET", undefined, "private"]);
      for (const got of [await marked("TS"), await marked("SECRT"), await marked(["U", "TS"]), await marked("TS", 302)]) {
        assert.deepEqual([got.status, got.text.includes("data"), (await got.record()).check_name], [403, false, "upstream_marking"]);
      }
    });
  });
}

describe("renamed headers, a default level and explained errors", () => {
  const keys = { errors: "explain", request: { header: "X-Level", default: "CUI" }, identity: { from: "headers", names: { clearance: "X-Cleared-To" } } };
  const envoy = useEnvoy({ ...LEAST, ...keys });

  it("uses them", async () => {
    const refused = await envoy.call("/", { headers: { "x-caller-clearance": "TS", x_cleared_to: "TS" } });
    assert.equal(refused.json().detail, "caller clearance UNCLASS insufficient for data classification CUI");
    const allowed = await envoy.call("/", { headers: { "x-cleared-to": "S", "x-level": "S", x_cleared_to: "TS", x_level: "U" } });
    assert.deepEqual([allowed.banner, allowed.reached.headers.x_cleared_to, allowed.reached.headers.x_level], ["SECRET", undefined, undefined]);
  });
});

describe("configuration", () => {
  it("stops Envoy from starting if the policy is bad, and says what and where", async () => {
    const bad = policy({ routes: [{ ceiling: "TOP SECERT" }] });
    const edit = (config) => (plugin(config).configuration.value = JSON.stringify(bad));
    await assert.rejects(new Envoy().start(LEAST, { edit }), /routes\[0\]\.ceiling: `TOP SECERT` is not a level; did you mean `TOP SECRET`\?/);
  });

  it("stops Envoy from starting if a key is missing or short, and does not show the key", async () => {
    await assert.rejects(new Envoy().start({ ...LEAST, audit: { key_env: "NO_SUCH_KEY" } }), /audit\.key_env: the environment variable NO_SUCH_KEY is not set/);
    const short = new Envoy().start({ ...LEAST, sign: { key_env: "SHORT" } }, { env: { SHORT: "hunter2" } });
    await assert.rejects(short, ({ message }) => /sign\.key_env: in SHORT, the key is too short/.test(message) && !message.includes("hunter2"));
  });
});
