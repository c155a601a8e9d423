// Starts the demo: its application, and `markgate run` in front of that. Set PORT to choose the port.

import { spawn } from "node:child_process";
import { createPublicKey, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { BUILD, createUpstream } from "./upstream.js";

const ISSUER = "https://sign-in.port.example";
const AUDIENCE = "harbour-watch";

/** @param {string} path */
const beside = (path) => fileURLToPath(new URL(path, import.meta.url));
/** @type {{id: string, claims: object}[]} */
const callers = JSON.parse(readFileSync(beside("callers.json"), "utf8"));
// Node.js 20 can deadlock when it exports a key object that it has generated, so the keys come as text.
const { publicKey, privateKey } = generateKeyPairSync("ec", {
  namedCurve: "P-256",
  publicKeyEncoding: { type: "spki", format: "pem" },
  privateKeyEncoding: { type: "pkcs8", format: "pem" },
});

/** @param {string} id */
function signIn(id) {
  const caller = callers.find((other) => other.id === id);
  if (!caller) return undefined;
  const claims = { iss: ISSUER, aud: AUDIENCE, sub: id, exp: Math.floor(Date.now() / 1000) + 3600, ...caller.claims };
  const signed = [{ alg: "ES256", typ: "JWT" }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${sign("sha256", Buffer.from(signed), { key: privateKey, dsaEncoding: "ieee-p1363" }).toString("base64url")}`;
}

const folder = mkdtempSync(join(tmpdir(), "markgate-demo-"));
writeFileSync(join(folder, "jwks.json"), JSON.stringify({ keys: [createPublicKey(publicKey).export({ format: "jwk" })] }));
const upstream = createUpstream(signIn).listen(0, "127.0.0.1");
await once(upstream, "listening");

const listen = `127.0.0.1:${process.env.PORT ?? 10000}`;
const options = {
  policy: beside("policy.yaml"),
  upstream: `127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (upstream.address()).port}`,
  listen,
  issuer: ISSUER,
  audience: AUDIENCE,
  jwks: join(folder, "jwks.json"),
  "jwt-cookie": "demo_token",
  "audit-log": join(folder, "audit.log"),
  workers: "2",
};
const markgate = spawn(beside(`../../${BUILD}/markgate`), ["run", ...Object.entries(options).map(([name, value]) => `--${name}=${value}`)], {
  env: { ...process.env, MARKGATE_AUDIT_KEY: randomBytes(32).toString("hex") },
  stdio: ["ignore", "pipe", "inherit"],
});

markgate.stdout.once("data", () => {
  /** @param {string} id */
  const curl = (id) => `curl -i -H "Authorization: Bearer $(curl -s http://${listen}/sign-in/${id})" http://${listen}/api/incidents`;
  console.log(`
The demo is at http://${listen}/

The same request, by a British liaison officer and by an analyst:

  ${curl("liaison")}
  ${curl("analyst")}

Who was refused what: ${BUILD}/markgate audit summary ${options["audit-log"]}
All callers and data are invented. Ctrl-C stops everything.`);
});
markgate.on("close", (status) => {
  rmSync(folder, { recursive: true });
  if (status) console.error("The demo could not run. If its port is taken, try: PORT=10001 make demo");
  process.exit(status ?? 0);
});
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => markgate.kill());
