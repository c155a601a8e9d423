// node tests/soak/run.js [COUNT]
//
// Sends the mix of `kinds.js` through Envoy on loopback while policies are pushed. Five million requests leave a log of
// about 3 GB in the temporary folder, which is removed at the exit.

import assert from "node:assert/strict";
import { checkLog } from "./log.js";
import { POLICIES, invalid, revised } from "./policies.js";
import { Rig } from "./rig.js";
import { sendMixed } from "./traffic.js";

const COUNT = Number(process.argv[2] ?? 5_000_000);
assert.ok(Number.isInteger(COUNT) && COUNT >= 10_000, "COUNT must be a whole number, and at least 10000");
const ROUNDS = 20;
const MOST_SECONDS = 120 + COUNT / 1500;

const rig = new Rig();
const pushes = { good: 0, bad: 0 };
const memory = [];
const minutes = () => (process.uptime() / 60).toFixed(1);
const sentAfter = (round) => Math.round((COUNT * round) / ROUNDS);

function giveUp(reason) {
  console.error(`failed: ${reason}`);
  process.exit(1);
}

/** Every fourth policy is bad, and must leave the one before in force. */
async function push(round) {
  if (round % 4 === 0) {
    await rig.push(invalid, "rejected");
    pushes.bad++;
  } else {
    await rig.push((policy) => revised(policy, round), "taken");
    pushes.good++;
  }
}

process.on("exit", () => rig.envoy.process?.kill());
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, giveUp);
setTimeout(giveUp, MOST_SECONDS * 1000, "out of time").unref();

await rig.start();
try {
  for (let round = 1; round <= ROUNDS; round++) {
    // A policy that was pushed in the last round might serve no request.
    const midway = round < ROUNDS ? () => push(round) : undefined;
    await sendMixed(rig, { from: sentAfter(round - 1), to: sentAfter(round), midway });
    memory.push(rig.residentMiB());
    console.log(`${sentAfter(round)} requests, ${memory.at(-1)} MiB resident, ${minutes()} minutes`);
  }
  await rig.drain();
} finally {
  await rig.stop();
}

const { records, chains, policies } = await checkLog(rig.envoy.auditLog, COUNT);
const loaded = new Set(Object.values(POLICIES)).size * (1 + pushes.good);
assert.equal(policies, loaded, `the records name ${policies} policies, and ${loaded} were loaded`);

const warm = memory.slice(2);
const early = Math.max(...warm.slice(0, 6));
const late = Math.max(...warm.slice(-6));
assert.ok(late <= early * 1.1, `resident memory grew from ${early} to ${late} MiB`);

const figures = [
  `${COUNT} requests`,
  `${records} records in ${chains} chains`,
  `${pushes.good + pushes.bad} policy pushes to each of ${rig.listeners.length} listeners (${pushes.bad} bad)`,
  `${Math.min(...warm)} to ${Math.max(...warm)} MiB resident`,
  `${minutes()} minutes`,
];
console.log(`ok: no trap, no canary, no good response cut; ${figures.join(", ")}`);
