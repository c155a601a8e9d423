import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { policy } from "../support/cli.js";
import { american, manager, reply, useEnvoy } from "../support/envoy.js";

const routes = [
  { match: { envoy_route: "special" }, marking: "CUI" },
  { match: { host: ["vault.example", "*.vault.example"] }, marking: "TS" },
  { match: { prefix: "/secret" }, marking: "S" },
  { match: { prefix: "/lobby" }, entry: "S", marking: "CUI" },
  { match: { prefix: "/hidden" }, hide: true, filter: { entities: ["$"] }, entry: "C" },
  { match: { prefix: "/public/inner", methods: ["DELETE"] }, marking: "S" },
  { match: { prefix: "/public" } },
];

for (const normalizes of [true, false]) {
  describe(`routes, where Envoy ${normalizes ? "normalises" : "does not normalise"} paths`, () => {
    const edit = (config) => {
      Object.assign(manager(config), { normalize_path: normalizes, merge_slashes: normalizes });
      manager(config).route_config.virtual_hosts[0].routes.unshift({ name: "special", match: { prefix: "/named" }, route: { cluster: "upstream" } });
    };
    const envoy = useEnvoy(policy({ errors: "explain", routes }), { edit });

    it("never lets a path reach what its route does not guard", async () => {
      const paths = ["/public/../secret", "//secret", "/secret;x", "/%73ecret", "/public%2f..%2fsecret", "/secret?x=/public", "/publicity", "/SECRET", "/secret.", "/secret%20"];
      paths.push("/public/%2e%2e/secret", "/public/..;/secret", "/public/%252e%252e/secret", "/public/..%5csecret", "/public/%c0%ae%c0%ae/secret", "/public/%u002e./secret");
      for (const path of paths) {
        const got = await envoy.call(path);
        assert.ok([400, 403].includes(got.status) && !got.reached, `${path} gave ${got.status}`);
      }
      assert.equal((await envoy.call("/%73ecret/a", { headers: american("S") })).banner, "SECRET");
      assert.equal((await envoy.call("/secret;x", { headers: american("S") })).status, 400);
    });

    it("passes odd characters that cannot change the route", async () => {
      for (const path of ["/public", "/public/", "/public/group%2Fproject", "/public/a;v=1", "/public/50%25", "/public/caf%C3%A9?q=../x", "/public/a..b/.well-known"]) {
        assert.equal((await envoy.call(path)).status, 200, path);
      }
    });

    it("matches on host, method and Envoy's route", async () => {
      for (const host of ["vault.example", "VAULT.example.:8443", "a.vault.example"]) assert.equal((await envoy.call("/public", { headers: { host } })).status, 403, host);
      assert.equal((await envoy.call("/public", { headers: { host: "myvault.example" } })).status, 200);
      assert.deepEqual([(await envoy.call("/public/inner", { method: "DELETE" })).status, (await envoy.call("/public/inner")).status], [403, 200]);
      assert.equal((await envoy.call("/named", { headers: american("S") })).banner, "CUI");
      assert.equal((await (await envoy.call("/elsewhere", { headers: american("TS") })).record()).check_name, "route");
    });

    it("does not let an override header change the route", async () => {
      assert.equal((await envoy.call("/public/inner", { method: "POST", headers: { "x-http-method-override": "delete" } })).status, 400);
      assert.equal((await envoy.call("/public", { headers: { "x-original-url": "/secret" } })).reached.headers["x-original-url"], undefined);
    });

    it("gates on the entry marking without showing it", async () => {
      assert.equal((await envoy.call("/lobby", { headers: american("C") })).status, 403);
      assert.equal((await envoy.call("/lobby", { headers: american("S") })).banner, "CUI");
      assert.equal((await envoy.call("/lobby", { headers: american("S", { "x-classification": "S//NF" }) })).banner, "SECRET//CUI//NOFORN");
      assert.equal((await envoy.call("/secret", { headers: american("TS", { "x-classification-limit": "C" }) })).status, 403);
      assert.equal((await envoy.call("/public", { headers: { "x-classification-limit": "SECRT" } })).status, 403);
    });

    it("makes a hidden route's refusals look like a 404", async () => {
      for (const got of [await envoy.call("/hidden"), await envoy.call("/hidden", { headers: american("C"), upstream: reply({ classification: "S" }) })]) {
        assert.deepEqual([got.status, got.json().detail, (await got.record()).status], [404, "There is nothing here.", 404]);
      }
    });
  });
}
