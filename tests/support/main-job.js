import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { ENV, file, folder, freePort, policy, until } from "./cli.js";
import { bearer, isListening, jwtOptions, reply } from "./envoy.js";

/** Guards an API with the given `markgate` program, away from the checkout. */
export async function doesTheMainJob(program) {
  const upstream = createServer(reply([{ classification: "CUI" }, { classification: "TS" }])).listen(0, "127.0.0.1");
  await once(upstream, "listening");
  const [port, guarded] = [await freePort(), policy({ identity: { from: "jwt" }, routes: [{ filter: { entities: ["[*]"] } }] })];
  const args = ["run", `--policy=${file(guarded)}`, `--upstream=localhost:${upstream.address().port}`, `--listen=127.0.0.1:${port}`, ...jwtOptions()];
  const run = spawn(program, args, { env: ENV, cwd: folder(), stdio: "ignore" });
  const closed = once(run, "close");
  try {
    await until("Envoy", () => isListening(port));
    const response = await fetch(`http://127.0.0.1:${port}`, { headers: bearer({ clearance: "CUI" }) });
    assert.deepEqual([response.headers.get("x-classification"), await response.json()], ["CUI", [{ classification: "CUI" }]]);
  } finally {
    run.kill();
    await closed;
    upstream.close().closeAllConnections();
  }
}
