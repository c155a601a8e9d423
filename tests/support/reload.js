import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folder } from "./cli.js";
import { manager } from "./envoy.js";

/** Makes Envoy discover the filter's configuration from a file. Returns a function that pushes a policy there. */
export function discoverPolicy(config) {
  const path = join(folder(), "filter.json");
  const filter = manager(config).http_filters.find(({ name }) => name === "markgate");
  const wasm = filter.typed_config;
  delete filter.typed_config;
  filter.config_discovery = { config_source: { path_config_source: { path } }, type_urls: [wasm["@type"]] };
  config.node = { id: "test", cluster: "test" };
  const push = (policy) => {
    wasm.config.configuration.value = JSON.stringify(policy);
    const resource = { "@type": "type.googleapis.com/envoy.config.core.v3.TypedExtensionConfig", name: "markgate", typed_config: wasm };
    writeFileSync(`${path}.new`, JSON.stringify({ resources: [resource] }));
    renameSync(`${path}.new`, path);
  };
  push(JSON.parse(wasm.config.configuration.value));
  return push;
}
