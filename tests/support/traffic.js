// Mixed traffic for the volume test and the soak. Every kind of request checks its own answer.

import assert from "node:assert/strict";
import http from "node:http";
import { policy } from "./cli.js";

export const MIXED_POLICY = policy({
  audit: { key_env: "MARKGATE_AUDIT_KEY" },
  routes: [
    { match: { prefix: "/gate" }, marking: "S" },
    { match: { prefix: "/json" }, filter: { entities: ["[*]"] }, writes: { entities: ["$"] } },
    { match: { prefix: "/text" }, scan: true },
  ],
});

// The word `hidden` is in all that these callers may not read, and in nothing else.
const JSON_BODY = (n) => `[{"classification":"C","id":1},{"text":"hidden","classification":"TS//SI-${n}"}]`;

export function mixedUpstream(request, response) {
  const [, , kind, n] = request.url.split("/");
  request.resume();
  response.setHeader("content-type", kind === "events" ? "text/event-stream" : "application/json");
  if (kind === "list") response.end(JSON_BODY(n));
  else if (kind === "broken") response.end(JSON_BODY(n).slice(0, -1));
  else if (kind === "reset") response.write(JSON_BODY(n).slice(0, -9), () => response.destroy());
  else if (kind === "spill") response.end("Fine. (TS//SI//NF) hidden");
  else if (kind === "events") response.end('data: "Fine."\n\ndata: "(S//NF) hidden"\n\n');
  else if (kind === "slow") response.write("Waiting at the TOP");
  else response.end(request.url.startsWith("/gate") ? "hidden" : "Plain text.");
}

/** Each kind: its share, its path, what else the request has, and the statuses that are right. */
const KINDS = [
  [20, "/text/plain", {}, [200]],
  [30, "/json/list", {}, [200]],
  [15, "/gate/any", {}, [403]],
  [6, "/json/broken", {}, [502]],
  [6, "/text/spill", {}, [502]],
  [6, "/text/events", {}, [200]],
  [4, "/text/any", { headers: { "x-classification": "\xa1\xb1" } }, [403]],
  [3, "/json;x/any", {}, [400]],
  [4, "/json/list", { method: "POST", body: '{"classification":"C"}' }, [200]],
  [4, "/json/list", { method: "POST", body: '{"classification":' }, [400]],
  [1, "/json/reset", {}, [502, 503, 0]],
  [1, "/text/slow", { leaves: true }, [200]],
].flatMap(([share, ...kind]) => Array(share).fill(kind));

/** Sends `count` requests over a few connections. `onProgress` is called every thousand. */
export async function sendMixed(port, count, onProgress) {
  const agent = new http.Agent({ keepAlive: true });
  const send = (n) =>
    new Promise((resolve) => {
      const [path, { method, headers, body, leaves }, statuses] = KINDS[(n * 37) % KINDS.length];
      const result = { path, statuses, status: 0, text: "" };
      const request = http.request({ host: "127.0.0.1", port, agent, method, path: `${path}/${n}`, headers: { "x-caller-clearance": "C", "x-caller-nationality": "USA", ...headers } });
      request.on("response", (response) => {
        result.status = response.statusCode;
        response.on("data", (chunk) => (result.text += chunk) && leaves && request.destroy()).on("error", () => {});
      });
      request.on("error", () => {}).on("close", () => resolve(result)).end(body);
    });
  let next = 0;
  const client = async () => {
    for (let n = next++; n < count; n = next++) {
      const { path, statuses, status, text } = await send(n);
      assert.ok(statuses.includes(status) && !text.includes("hidden"), `${path} gave ${status}: ${text}`);
      if (n % 1000 === 0) await onProgress?.(n);
    }
  };
  await Promise.all(Array.from({ length: 16 }, client)).finally(() => agent.destroy());
}
