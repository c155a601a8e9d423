// Sends numbered requests, and judges every response.

import assert from "node:assert/strict";
import { CANARY, withoutHashes } from "./bodies.js";
import { Http1Client, Http2Client } from "./clients.js";
import { kindOf, pathOf, valueFor } from "./mix.js";

const AT_ONCE = 64;

function judge({ status, banner, head, body, isComplete }, expected) {
  assert.ok(!head.includes(CANARY) && !body.includes(CANARY), "the canary was delivered");
  if (expected.statuses) return assert.ok(expected.statuses.includes(status), "the status is wrong");
  assert.equal(status, expected.refusal ?? expected.status, "the status is wrong");
  assert.ok(isComplete, "the response was cut");
  if (expected.refusal) return assert.equal(JSON.parse(body).status, status, "the body is not Markgate's problem document");
  assert.equal(banner, expected.banner, "the banner is wrong");
  const isRight = expected.body instanceof RegExp ? expected.body.test(body) : body === expected.body || withoutHashes(body) === expected.body;
  assert.ok(isRight, "the body is wrong");
}

async function exchange(clients, n) {
  const kind = kindOf(n);
  const request = valueFor(kind.request, n);
  const { http1, http2 } = clients[kind.listener];
  let response;
  try {
    response = await (request.useHttp2 ? http2 : http1).send(pathOf(n) + kind.query, request);
    judge(response, valueFor(kind.expect, n));
  } catch (error) {
    const got = response ? `\n${response.head}${response.body.slice(0, 500)}\n(${response.body.length} bytes)` : "";
    throw new Error(`${pathOf(n)}: ${error.message}${got}`);
  }
}

/** Sends the requests numbered `from` up to `to`. `midway` is called, and runs, while they go on. */
export async function sendMixed({ listeners, upstream }, { from = 0, to, midway }) {
  const clients = Object.fromEntries(listeners.map(({ name, port }) => [name, { http1: new Http1Client(port), http2: new Http2Client(port) }]));
  const middle = Math.floor((from + to) / 2);
  let next = from;
  async function caller() {
    while (next < to && upstream.faults.length === 0) {
      const n = next++;
      await exchange(clients, n);
      if (n === middle) await midway?.();
    }
  }
  try {
    await Promise.all(Array.from({ length: AT_ONCE }, caller));
  } finally {
    next = to;
    for (const client of Object.values(clients).flatMap(Object.values)) client.close();
    // What the upstream saw is the cause of any wrong response that followed.
    assert.equal(upstream.faults.length, 0, upstream.faults[0]);
  }
}
