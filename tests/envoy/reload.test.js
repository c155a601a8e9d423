import assert from "node:assert/strict";
import { it } from "node:test";
import { freePort, markgate, policy, until } from "../support/cli.js";
import { Envoy, american, plugin } from "../support/envoy.js";
import { discoverPolicy } from "../support/reload.js";

const marked = (marking) => policy({ routes: [{ marking, scan: true }] });

it("takes good policies and rejects a bad one while a stream stays under its own", async (t) => {
  let push;
  const envoy = await new Envoy().start(marked("CUI"), { edit: (config) => (push = discoverPolicy(config)) });
  t.after(() => envoy.stop());
  const banner = async () => (await envoy.call("/", { headers: american("TS") })).banner;
  await until("the first policy", async () => (await banner()) === "CUI");

  let upstream;
  let received = "";
  const open = envoy.call("/", { headers: american("TS"), upstream: (_, response) => (upstream = response).write("Start. "), onData: (text) => void (received = text) });
  await until("the stream", () => received);
  push(marked("SECRET"));
  await until("the second policy", async () => (await banner()) === "SECRET");
  push(marked("SECRT"));
  await until("the rejection", () => envoy.log.includes("`SECRT` is not a level"));
  assert.equal(await banner(), "SECRET");
  push(marked("TOP SECRET"));
  await until("the third policy", async () => (await banner()) === "TOP SECRET");

  upstream.end("(S) This is above the stream's own banner.");
  const got = await open;
  assert.deepEqual([got.banner, got.text, got.isComplete, (await got.record()).policy], ["CUI", "Start. ", false, envoy.records()[0].policy]);
  assert.equal(markgate(["audit", "verify", "--json", envoy.auditLog]).json().valid, true);
});

it("keeps the policies of two listeners apart in one VM", async (t) => {
  const port = await freePort();
  const edit = (config) => {
    const second = structuredClone(config);
    plugin(second).configuration.value = JSON.stringify(marked("SECRET"));
    config.static_resources.listeners.push({ ...second.static_resources.listeners[0], name: "second", address: { socket_address: { address: "127.0.0.1", port_value: port } } });
  };
  const envoy = await new Envoy().start(marked("CUI"), { edit });
  t.after(() => envoy.stop());
  for (let round = 0; round < 3; round++) {
    const [first, second] = await Promise.all([envoy.port, port].map((port) => envoy.call("/", { headers: american("S"), port })));
    assert.deepEqual([first.banner, second.banner], ["CUI", "SECRET"]);
    assert.notEqual((await first.record()).chain, (await second.record()).chain);
  }
});
