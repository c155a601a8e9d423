// Checks an audit log that may be too large to hold.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { ENV, MARKGATE } from "../support/cli.js";
import { CANARY } from "./bodies.js";
import { kindOf, numberIn, pathOf, valueFor } from "./mix.js";

async function verify(log) {
  const { stdout } = spawn(MARKGATE, ["audit", "verify", "--json", "--key=k1=MARKGATE_AUDIT_KEY", log], { env: ENV, stdio: ["ignore", "pipe", "inherit"] });
  const { valid, records, chains, breaks } = await json(stdout);
  assert.ok(valid, `the log does not verify: ${JSON.stringify(breaks?.slice(0, 5))}`);
  return { records, chains };
}

/** Ticks off each request by its number. Gives how many policies made the records. */
async function tickOff(log, count) {
  const isRecorded = new Uint8Array(count);
  const fingerprints = new Set();
  for await (const line of createInterface({ input: createReadStream(log, "latin1") })) {
    const check = (holds, fault) => holds || assert.fail(`${fault}: ${line}`);
    check(line.startsWith("{"), "a request ended with no record");
    check(!line.includes(CANARY), "a record holds the canary");
    const { path, status, cut, abandoned, policy } = JSON.parse(line);
    const n = numberIn(path);
    check(n < count && path === pathOf(n), "a record is of no request");
    check(!isRecorded[n], "a request has a second record");
    isRecorded[n] = 1;
    fingerprints.add(policy);

    const expected = valueFor(kindOf(n).expect, n);
    check((expected.statuses ?? [expected.refusal ?? expected.status]).includes(status), "a record has the wrong status");
    if (typeof expected.body === "string") check(!cut && !abandoned, "the record of a whole response says that it was not");
  }
  const missing = isRecorded.indexOf(0);
  if (missing >= 0) assert.fail(`${pathOf(missing)} has no record`);
  return fingerprints.size;
}

/** The log verifies, and has exactly one record of each of `count` requests. */
export async function checkLog(log, count) {
  const [{ records, chains }, policies] = await Promise.all([verify(log), tickOff(log, count)]);
  assert.equal(records, count, `${records} records verify, of ${count}`);
  return { records, chains, policies };
}
