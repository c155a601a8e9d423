// The policy of each listener.

import { policy } from "../support/cli.js";

const audit = { key_env: "MARKGATE_AUDIT_KEY" };

const VERSION_1 = policy({
  audit,
  routes: [
    { match: { prefix: "/gate" }, marking: "S" },
    { match: { prefix: "/json" }, filter: { entities: ["[*]"] }, writes: { entities: ["$"] } },
    { match: { prefix: "/text" }, scan: true },
  ],
});

const VERSION_2 = policy({
  version: 2,
  audit,
  routes: [
    { match: { prefix: "/cases" }, query: { allow: ["page"] }, filter: { entities: ["cases[*]"], pass: ["next"] } },
    { match: { prefix: "/items" }, filter: { entities: ["$"] }, writes: { entities: ["$"], stored: true } },
    { match: { prefix: "/records" }, banner: "ceiling", ceiling: "S", filter: { entities: ["$"] } },
    { match: { prefix: "/pages" }, marking: "C", inject: true },
    { match: { prefix: "/text" }, scan: true },
  ],
});

/** `small` has the buffers of Envoy Gateway, and the others have those that the CLI prints. */
export const POLICIES = { v1: VERSION_1, v2: VERSION_2, small: VERSION_2 };

/** The same rules, with a fingerprint of their own. */
export const revised = (original, revision) => ({ ...original, limits: { depth: 100 + revision } });

export const invalid = (original) => ({ ...original, limits: { depth: 0 } });
