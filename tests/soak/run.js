// A million mixed requests on loopback, with bad input, client disconnects, upstream resets and policy reloads.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { markgate, until } from "../support/cli.js";
import { Envoy } from "../support/envoy.js";
import { discoverPolicy } from "../support/reload.js";
import { MIXED_POLICY, mixedUpstream, sendMixed } from "../support/traffic.js";

const COUNT = 1_000_000;
const STEP = COUNT / 20;

let push;
const envoy = await new Envoy().start(MIXED_POLICY, { workers: 2, fallback: mixedUpstream, flushMillis: 200, edit: (config) => (push = discoverPolicy(config)) });
const residentMiB = () => Math.round(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${envoy.process.pid}/status`, "utf8"))[1] / 1024);
const memory = [];
setTimeout(() => envoy.process.kill(), 30 * 60_000).unref();
try {
  await sendMixed(envoy.port, COUNT, (sent) => {
    if (sent === 0 || sent % STEP) return;
    memory.push(residentMiB());
    console.log(`${sent} requests, ${memory.at(-1)} MiB resident`);
    // Every fourth policy is bad, and must leave the one before in force.
    push({ ...MIXED_POLICY, limits: { depth: memory.length % 4 ? 100 + memory.length : 0 } });
  });
  await until("the last requests to end", async () => (await envoy.stat("http.markgate.downstream_rq_active")) === 0);
} finally {
  await envoy.stop();
}

const { valid, records, chains } = markgate(["audit", "verify", "--json", "--key=k1=MARKGATE_AUDIT_KEY", envoy.auditLog]).json();
assert.deepEqual({ valid, records }, { valid: true, records: COUNT });
const [early, late] = [Math.max(...memory.slice(2, 8)), Math.max(...memory.slice(-6))];
assert.ok(late <= early * 1.1, `resident memory grew from ${early} to ${late} MiB`);
console.log(`ok: no trap and no leak; ${records} records verify in ${chains} chains; at most ${early} MiB early and ${late} MiB late`);
