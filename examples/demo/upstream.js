// The demo's application. It sends every caller all of its data, and knows nothing of Markgate.

import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

/** The folder of the checkout that has the CLI and the banner. */
export const BUILD = process.env.MARKGATE_BUILD ?? "dist";

/** @type {Record<string, string>} */
const TYPES = { ".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".json": "application/json", ".wasm": "application/wasm" };
/** @type {Record<string, string>} */
const FILES = {
  "/": "public/index.html",
  "/app.css": "public/app.css",
  "/app.js": "public/app.js",
  "/callers.json": "callers.json",
  "/api/incidents": "incidents.json",
  "/markgate-banner.css": `../../${BUILD}/banner/markgate-banner.css`,
  "/markgate-banner.js": `../../${BUILD}/banner/markgate-banner.js`,
  "/markgate-banner.wasm": `../../${BUILD}/banner/markgate-banner.wasm`,
  "/markgate-picker.js": `../../${BUILD}/banner/markgate-picker.js`,
  "/markgate-picker.wasm": `../../${BUILD}/banner/markgate-picker.wasm`,
};
const MOST_NOTES = 20;
const BERTHS = [
  ["1", "Ferry Kittiwake", "06:40"],
  ["4", "Survey vessel Halcyon", "Held"],
  ["7", "Frigate Petrel", "22:15"],
];
// A pretend language model that says too much.
const SUMMARY =
  "Overnight the port stayed open. The ferry gates are back in service, and buoy 7 is lit again. " +
  "(TS//SI//NF) The survey vessel's master was told to stay over the cable.";

function berthsPage() {
  const rows = BERTHS.map((cells) => `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Berths</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="app.css">
<header><h1>Berths <small>Invented data</small></h1><a href="/">Incidents</a></header>
<main>
<table class="card"><tr><th>Berth</th><th>Vessel</th><th>Sails</th></tr>${rows.join("")}</table>
<p>The server rendered this page with no script and no banner. Markgate put the bars in on the way.</p>
</main>
</html>`;
}

/**
 * @param {(id: string) => string | undefined} signIn Gives a token for a fictional caller.
 * @returns {import("node:http").Server}
 */
export function createUpstream(signIn) {
  /** @type {unknown[]} */
  const notes = [];
  return createServer(async (request, response) => {
    const [path] = (request.url ?? "/").split("?");
    const token = path.startsWith("/sign-in/") ? signIn(path.slice("/sign-in/".length)) : undefined;
    if (token) {
      const cookie = `demo_token=${token}; Path=/; HttpOnly; SameSite=Strict`;
      response.writeHead(200, { "content-type": "text/plain", "cache-control": "no-store", "set-cookie": cookie }).end(token);
    } else if (path === "/berths") {
      response.writeHead(200, { "content-type": "text/html", "content-security-policy": "default-src 'none'; style-src 'self'; img-src data:" });
      response.end(berthsPage());
    } else if (path === "/api/notes") {
      const isWrite = request.method === "POST";
      if (isWrite) notes.unshift(await json(request).catch(() => null));
      notes.splice(MOST_NOTES);
      response.writeHead(isWrite ? 201 : 200, { "content-type": "application/json" }).end(JSON.stringify({ notes }));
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
