import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { it } from "node:test";
import { checkLog } from "../soak/log.js";
import { Rig } from "../soak/rig.js";
import { sendMixed } from "../soak/traffic.js";
import { KEYS, file, freePort, markgate, policy } from "../support/cli.js";
import { Envoy, bearer, manager } from "../support/envoy.js";

const verify = (args, env) => markgate(["audit", "verify", "--json", "--key=k1=MARKGATE_AUDIT_KEY", ...args], { env }).json();

it("leaves 100,000 records that verify after 100,000 mixed requests to two workers", async () => {
  const rig = await new Rig().start();
  try {
    await sendMixed(rig, { to: 100_000 });
    await rig.drain();
  } finally {
    await rig.stop();
  }
  // Each worker has a chain for each policy.
  assert.deepEqual(await checkLog(rig.envoy.auditLog, 100_000), { records: 100_000, policies: 2, chains: 4 });
});

it("keeps one verifiable log through a restart and a key rotation, in the format that the docs give", async () => {
  const env = { NEXT_KEY: "another invented key of 32+ bytes." };
  let auditLog;
  for (const audit of [{ key_env: "MARKGATE_AUDIT_KEY" }, { key_env: "MARKGATE_AUDIT_KEY" }, { key_env: "NEXT_KEY", key_id: "k2" }]) {
    const envoy = await new Envoy().start(policy({ audit, identity: { from: "jwt" } }), { auditLog, env });
    for (const sub of ["ada", 'a"b\n\u001b[2J']) await envoy.call("/", { headers: { "x-classification": "S", ...bearer({ sub }) } });
    await envoy.stop();
    auditLog = envoy.auditLog;
  }
  assert.deepEqual([verify([auditLog]).breaks.map(({ kind }) => kind), verify(["--key=k2=NEXT_KEY", auditLog], env).chains], [["unknown_key", "unknown_key"], 3]);
  const [first, second] = readFileSync(auditLog, "utf8").split("\n");
  const mac = (line) => createHmac("sha256", KEYS.MARKGATE_AUDIT_KEY).update(line.slice(0, -74)).digest("hex");
  assert.deepEqual([JSON.parse(first).prev, JSON.parse(second).prev, JSON.parse(second).mac], ["0".repeat(64), mac(first), mac(second)]);
  assert.equal(JSON.parse(second).subject, 'a"b\n\u001b[2J');
  assert.match(markgate(["audit", "summary", auditLog]).stdout, /a"b\\n\\u\{1b\}\[2J/);
});

it("verifies records inside Envoy's own log", async () => {
  const envoy = await new Envoy().start(policy({ audit: { sink: "log", key_env: "MARKGATE_AUDIT_KEY" } }));
  for (const path of ["/a", "/b{}", "/c"]) await envoy.call(path);
  await envoy.stop();
  const { valid, records } = verify([file(`a line with no record\n${envoy.log}`)]);
  assert.deepEqual({ valid, records }, { valid: true, records: 3 });
});

it("reports the requests that Envoy logged with no record", async () => {
  const envoy = await new Envoy().start(policy({ audit: { key_env: "MARKGATE_AUDIT_KEY" } }), { edit: addListenerWithoutFilter });
  await envoy.call("/");
  await envoy.call("/", { port: envoy.unguardedPort });
  await envoy.stop();
  const { valid, records, breaks } = verify([envoy.auditLog]);
  assert.deepEqual({ valid, records, kinds: breaks.map(({ kind }) => kind) }, { valid: false, records: 1, kinds: ["unrecorded"] });
  assert.match(markgate(["audit", "summary", envoy.auditLog]).stdout, /1 more requests were logged with no record/);
});

/** To the access log, a filter that is absent looks like one whose VM has failed. */
async function addListenerWithoutFilter(config, envoy) {
  const copy = structuredClone(config);
  manager(copy).http_filters.shift();
  envoy.unguardedPort = await freePort();
  const address = { socket_address: { address: "127.0.0.1", port_value: envoy.unguardedPort } };
  config.static_resources.listeners.push({ ...copy.static_resources.listeners[0], name: "unguarded", address });
}
