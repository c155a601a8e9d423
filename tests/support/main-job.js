import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { ENV, file, folder, freePort, policy, until } from "./cli.js";
import { bearer, isListening, jwtOptions, reply } from "./envoy.js";

const API = reply([{ classification: "CUI" }, { classification: "TS" }]);
const PAGE = reply("<!doctype html><title>Tides</title>", { "content-type": "text/html" });
const ROUTES = [{ match: { prefix: "/api" }, filter: { entities: ["[*]"] } }, { marking: "CUI", inject: true }];

/** Guards an API and a page with the given `markgate` program, away from the checkout. */
export async function doesTheMainJob(program, ...options) {
  const upstream = createServer((request, response) => (request.url === "/api" ? API : PAGE)(request, response)).listen(0, "127.0.0.1");
  await once(upstream, "listening");
  const [port, guarded] = [await freePort(), policy({ identity: { from: "jwt" }, routes: ROUTES })];
  const args = ["run", `--policy=${file(guarded)}`, `--upstream=localhost:${upstream.address().port}`, `--listen=127.0.0.1:${port}`, ...jwtOptions(), ...options];
  const run = spawn(program, args, { env: ENV, cwd: folder(), stdio: "ignore" });
  const closed = once(run, "close");
  try {
    await until("Envoy", () => isListening(port));
    const get = (path, clearance) => fetch(`http://127.0.0.1:${port}${path}`, { headers: bearer({ clearance }) });
    const list = await get("/api", "CUI");
    assert.equal(list.headers.get("x-classification"), "CUI");
    assert.deepEqual(await list.json(), [{ classification: "CUI" }]);
    assert.match(await (await get("/", "CUI")).text(), /<script src="\/\.markgate\/[^>]* data-markgate="CUI"/);
    assert.equal((await get("/", "U")).status, 403);
  } finally {
    run.kill();
    await closed;
    upstream.close().closeAllConnections();
  }
}
