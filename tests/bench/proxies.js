// nginx, and one Envoy for each filter that is measured. All have one worker and the same access log.

import { spawn, spawnSync } from "node:child_process";
import { chmodSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, file, folder, freePort, policy, until } from "../support/cli.js";
import { Envoy, isListening, manager, plugin } from "../support/envoy.js";
import { ENTITIES, PAGE, PROSE } from "./bodies.js";

export const HEADERS = { "x-caller-id": "ada", "x-caller-clearance": "SECRET", "x-caller-nationality": "USA" };

const LUA = `
local ranks = {UNCLASSIFIED = 0, CUI = 1, SECRET = 2, ["TOP SECRET"] = 3}
function envoy_on_request(request)
  local headers = request:headers()
  local data, caller = ranks[headers:get("x-classification") or "UNCLASSIFIED"], ranks[headers:get("x-caller-clearance") or "UNCLASSIFIED"]
  if not data or not caller or caller < data then request:respond({[":status"] = "403"}, "") end
end`;

export async function startNginx() {
  const [root, port] = [folder(), await freePort()];
  for (const path of [root, dirname(root)]) chmodSync(path, 0o755);
  for (const [name, body] of [["ok.txt", "ok"], ["entities.json", ENTITIES], ["prose.txt", PROSE], ["page.html", PAGE]]) writeFileSync(join(root, name), body);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${root};`).join(" ");
  const server = `server { listen 127.0.0.1:${port}; root ${root}; }`;
  const http = `http { ${temporary} access_log off; keepalive_requests 10000000; open_file_cache max=8; types { text/plain txt; text/html html; application/json json; } ${server} }`;
  const nginx = spawn("nginx", ["-e", "stderr", "-c", file(`daemon off; pid ${root}/pid; events {} ${http}`)], { stdio: "inherit" });
  await until("nginx", () => isListening(port));
  return { port, stop: () => nginx.kill() };
}

/**
 * Starts Envoy with the configuration that Markgate prints for these policy keys. A `peer` takes Markgate's place in it:
 * `none`, `lua`, the name of a Wasm peer, or `floor` and the steps that the floor is to take.
 */
export async function startProxy({ keys, peer }, upstreamPort) {
  const edit = (config) => {
    const filters = manager(config).http_filters;
    const index = filters.findIndex(({ name }) => name === "markgate");
    if (peer === "none") filters.splice(index, 1);
    else if (peer === "lua") filters[index].typed_config = { "@type": "type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua", default_source_code: { inline_string: LUA } };
    else if (peer) {
      const crate = peer.startsWith("floor") ? "floor" : "peers";
      plugin(config).configuration.value = peer;
      plugin(config).vm_config.code.local.filename = join(ROOT, `target/bench/wasm32-unknown-unknown/peers/markgate_bench_${crate}.wasm`);
    }
  };
  return new Envoy().start(policy({ audit: { key_env: "MARKGATE_AUDIT_KEY" }, ...keys }), { edit, upstreamPort, flushMillis: 200 });
}

export function load(envoy, path, headers, options) {
  const flags = Object.entries(headers).flatMap(([name, value]) => ["-H", `${name}: ${value}`]);
  const { stdout } = spawnSync("h2load", ["--h1", ...options, ...flags, envoy.url + path], { encoding: "utf8", timeout: 120_000 });
  if (!/ 0 failed, 0 errored, 0 timeout/.test(stdout)) throw new Error(`the load failed:\n${stdout}`);
}

/** Microseconds of Envoy's CPU time for each request, over all of its threads. */
export function cpuPerRequest(envoy, path, headers, count) {
  const tasks = `/proc/${envoy.process.pid}/task`;
  const nanoseconds = () => readdirSync(tasks).reduce((sum, task) => sum + parseInt(readFileSync(`${tasks}/${task}/schedstat`, "utf8")), 0);
  const before = nanoseconds();
  load(envoy, path, headers, ["-c", "16", "-n", String(count)]);
  return (nanoseconds() - before) / 1000 / count;
}
