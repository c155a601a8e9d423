// The cases in tests/faults. Its README has their format.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT, file, freePort, policy } from "../support/cli.js";
import { Envoy, JWKS, bearer, plugin, printedConfig } from "../support/envoy.js";

const FOLDER = join(ROOT, "tests/faults");
const text = (body) => (typeof body === "string" || body === undefined ? body : JSON.stringify(body));

async function answer(response, { status = 200, type = "application/json", headers, body, chunks = [] }) {
  response.writeHead(status, { "content-type": type, ...headers });
  for (const chunk of chunks) {
    response.write(chunk);
    await sleep(5);
  }
  response.end(text(body));
}

/** jwt_authn verifies a case's token whatever its issuer and audience, as another application's provider would. */
function tokenOptions({ identity }, { iss = "https://issuer.example", aud = "app" } = {}) {
  return identity.from === "jwt" ? [`--issuer=${iss}`, `--audience=${[aud].flat()[0]}`, `--jwks=${file(JWKS)}`] : [];
}

/** Gives each case a listener of its own in one Envoy. */
async function addListeners(config, cases) {
  for (const [index, fault] of cases.entries()) {
    const own = policy(fault.policy);
    fault.port = await freePort();
    const printed = printedConfig(own, [`--listen=127.0.0.1:${fault.port}`, "--audit-log=/dev/null", ...tokenOptions(own, fault.token)]);
    plugin(printed).vm_config = plugin(config).vm_config;
    config.static_resources.listeners.push({ ...printed.static_resources.listeners[0], name: `case-${index}` });
  }
}

async function ask(envoy, { port, caller = {}, token, request = {}, upstream = {}, stored }) {
  const { method = "GET", path = "/", body } = request;
  const identity = token ? bearer(token) : Object.fromEntries(Object.entries(caller).map(([name, value]) => [`x-caller-${name.replaceAll("_", "-")}`, value]));
  const headers = { ...identity, ...(body !== undefined && { "content-type": "application/json" }), ...request.headers };
  const forwarded = [];
  const script = (received, response) => {
    if (received.method === "GET" && method !== "GET" && method !== "HEAD") return answer(response, stored ?? upstream);
    forwarded.push(JSON.stringify({ ":method": received.method, ":path": received.url, ...received.headers }));
    return answer(response, upstream);
  };
  return { ...(await envoy.call(path, { port, method, headers, body: text(body), upstream: script })), forwarded };
}

function check(got, expected) {
  const everything = `${JSON.stringify(got.headers)}\n${got.text}`;
  if ("status" in expected) assert.equal(got.status, expected.status, everything);
  if ("banner" in expected) assert.equal(got.banner, expected.banner);
  if ("json" in expected) assert.deepEqual(got.json(), expected.json);
  if ("forwarded" in expected) assert.equal(got.forwarded.length, expected.forwarded ? 1 : 0, "forwarded");
  for (const part of expected.has ?? []) assert.ok(everything.includes(part), `${part} is not in ${everything}`);
  for (const part of expected.lacks ?? []) assert.ok(!everything.includes(part), `${part} is in ${everything}`);
  for (const part of expected.forwarded_with ?? []) assert.ok(got.forwarded[0]?.includes(part), `${part} is not in ${got.forwarded}`);
  for (const part of expected.forwarded_without ?? []) assert.ok(!got.forwarded[0]?.includes(part), `${part} is in ${got.forwarded}`);
}

function checkAny(got, [expected, ...others]) {
  try {
    check(got, expected);
  } catch (error) {
    if (others.length === 0) throw error;
    checkAny(got, others);
  }
}

for (const name of readdirSync(FOLDER).filter((name) => name.endsWith(".jsonl"))) {
  describe(name, () => {
    const cases = readFileSync(join(FOLDER, name), "utf8").trim().split("\n").map((line) => JSON.parse(line));
    const envoy = new Envoy();
    before(() => envoy.start(policy(), { edit: (config) => addListeners(config, cases) }));
    after(() => envoy.stop());
    for (const fault of cases) it(fault.name, async () => checkAny(await ask(envoy, fault), [fault.expect].flat()));
  });
}
