// Envoy with a listener for each policy, in front of the scripted upstream.

import { readFileSync } from "node:fs";
import { freePort, until } from "../support/cli.js";
import { Envoy, manager, printedConfig } from "../support/envoy.js";
import { discoverPolicy } from "../support/reload.js";
import { POLICIES } from "./policies.js";
import { Upstream } from "./upstream.js";

const WORKERS = 2;
const DISCOVERY = "extension_config_discovery.http_filter.markgate";

/** Envoy Gateway's defaults. Under HTTP/2, a stream's window is also its buffer limit. */
function shrinkBuffers(config) {
  const { listeners, clusters } = config.static_resources;
  listeners[0].per_connection_buffer_limit_bytes = 32 << 10;
  clusters[0].per_connection_buffer_limit_bytes = 32 << 10;
  Object.assign(manager(config).http2_protocol_options, { initial_stream_window_size: 64 << 10, initial_connection_window_size: 1 << 20 });
}

function rename(config, name) {
  const { listeners, clusters } = config.static_resources;
  listeners[0].name = name;
  clusters[0].name = name;
  for (const { route } of manager(config).route_config.virtual_hosts[0].routes) route.cluster = name;
}

export class Rig {
  envoy = new Envoy();
  upstream = new Upstream();
  listeners = [];

  async start() {
    await this.upstream.start();
    await this.envoy.start(POLICIES.v1, { workers: WORKERS, flushMillis: 200, edit: (config) => this.#replaceListeners(config) });
    await until("every listener", async () => (await this.envoy.stat("listener_manager.workers_started")) === 1);
    return this;
  }

  async #replaceListeners(config) {
    config.static_resources = { listeners: [], clusters: [] };
    for (const [name, policy] of Object.entries(POLICIES)) {
      const port = this.listeners.length === 0 ? this.envoy.port : await freePort();
      const own = printedConfig(policy, [`--audit-log=${this.envoy.auditLog}`, `--upstream=127.0.0.1:${this.upstream.port}`, `--listen=127.0.0.1:${port}`]);
      rename(own, name);
      if (name === "small") shrinkBuffers(own);
      this.listeners.push({ name, port, policy, push: discoverPolicy(own) });
      config.node = own.node;
      config.static_resources.listeners.push(...own.static_resources.listeners);
      config.static_resources.clusters.push(...own.static_resources.clusters);
    }
  }

  /** Pushes `change(policy)` to every listener, and waits until Envoy has `taken` or `rejected` them all. */
  async push(change, outcome) {
    const counter = `${DISCOVERY}.${{ taken: "config_reload", rejected: "config_fail" }[outcome]}`;
    const before = await this.envoy.stat(counter);
    for (const { policy, push } of this.listeners) push(change(policy));
    await until(`the policies to be ${outcome}`, async () => (await this.envoy.stat(counter)) >= before + this.listeners.length, 30);
  }

  residentMiB() {
    const status = readFileSync(`/proc/${this.envoy.process.pid}/status`, "utf8");
    return Math.round(/VmRSS:\s+(\d+)/.exec(status)[1] / 1024);
  }

  async drain() {
    await until("the last requests to end", async () => (await this.envoy.stat("http.markgate.downstream_rq_active")) === 0);
  }

  /** Fails if the filter trapped. */
  async stop() {
    this.upstream.stop();
    await this.envoy.stop();
  }
}
