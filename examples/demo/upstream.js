// The demo's application. It sends every caller all of its data, and knows nothing of Markgate.

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** @type {Record<string, string>} */
const TYPES = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".json": "application/json", ".wasm": "application/wasm" };
/** @type {Record<string, string>} */
const FILES = {
  "/": "public/index.html",
  "/app.css": "public/app.css",
  "/app.js": "public/app.js",
  "/callers.json": "callers.json",
  "/api/incidents": "incidents.json",
  "/markgate-banner.css": "../../dist/banner/markgate-banner.css",
  "/markgate-banner.js": "../../dist/banner/markgate-banner.js",
  "/markgate-banner.wasm": "../../dist/banner/markgate-banner.wasm",
};
// A pretend language model that says too much.
const SUMMARY =
  "Overnight the port stayed open. The ferry gates are back in service, and buoy 7 is lit again. " +
  "(TS//SI//NF) The survey vessel's master was told to stay over the cable.";

/**
 * @param {(id: string) => string | undefined} signIn Gives a token for a fictional caller.
 * @returns {import("node:http").Server}
 */
export function createUpstream(signIn) {
  return createServer(async (request, response) => {
    const [path] = (request.url ?? "/").split("?");
    const token = path.startsWith("/sign-in/") ? signIn(path.slice("/sign-in/".length)) : undefined;
    if (token) {
      response.writeHead(200, { "content-type": "text/plain", "cache-control": "no-store" }).end(token);
    } else if (path === "/api/summary") {
      response.writeHead(200, { "content-type": "text/event-stream" });
      for (const content of SUMMARY.match(/ ?[^ /]+|\//g) ?? []) {
        response.write(`data: ${JSON.stringify({ choices: [{ index: 0, delta: { content } }] })}\n\n`);
        await sleep(60);
      }
      response.end("data: [DONE]\n\n");
    } else if (Object.hasOwn(FILES, path)) {
      const policy = "default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; img-src 'self' data:";
      response.writeHead(200, { "content-type": TYPES[extname(FILES[path])], "content-security-policy": policy });
      response.end(await readFile(new URL(FILES[path], import.meta.url)));
    } else {
      response.writeHead(404).end();
    }
  });
}
