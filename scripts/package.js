// Adds to dist/ the OCI image archive, the npm tarball, the policy schema and the checksums.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

/** @param {Buffer} bytes */
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");
/** @param {object} value */
const json = (value) => Buffer.from(JSON.stringify(value));

/**
 * A ustar archive with fixed owners and times, so that the same files give the same bytes on any system.
 * @param {Record<string, Buffer>} files
 */
function tar(files) {
  const blocks = Object.entries(files).flatMap(([name, bytes]) => {
    const header = Buffer.alloc(512);
    const fields = { 0: name, 100: "0000644", 108: "0000000", 116: "0000000", 124: bytes.length.toString(8).padStart(11, "0"), 136: "00000000000", 148: "        ", 156: "0", 257: "ustar", 263: "00" };
    for (const [offset, text] of Object.entries(fields)) header.write(text, Number(offset));
    header.write(`${header.reduce((sum, byte) => sum + byte, 0).toString(8).padStart(6, "0")}\0`, 148);
    return [header, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/**
 * An image that holds only /plugin.wasm, as Istio and Envoy Gateway expect.
 * @param {string} version
 */
function image(version) {
  /** @type {Record<string, Buffer>} */
  const files = { "oci-layout": json({ imageLayoutVersion: "1.0.0" }) };
  /**
   * @param {string} type
   * @param {Buffer} bytes
   */
  const blob = (type, bytes) => {
    files[`blobs/sha256/${sha256(bytes)}`] = bytes;
    return { mediaType: `application/vnd.oci.image.${type}`, digest: `sha256:${sha256(bytes)}`, size: bytes.length };
  };
  const layer = tar({ "plugin.wasm": readFileSync("dist/markgate.wasm") });
  const config = blob("config.v1+json", json({ architecture: "amd64", os: "linux", config: {}, rootfs: { type: "layers", diff_ids: [`sha256:${sha256(layer)}`] } }));
  const manifest = { schemaVersion: 2, mediaType: "application/vnd.oci.image.manifest.v1+json", config, layers: [blob("layer.v1.tar+gzip", gzipSync(layer))] };
  const annotations = { "org.opencontainers.image.ref.name": version };
  files["index.json"] = json({ schemaVersion: 2, manifests: [{ ...blob("manifest.v1+json", json(manifest)), annotations }] });
  return tar(files);
}

const [{ filename, version }] = JSON.parse(execFileSync("npm", ["pack", "--json", "--pack-destination", ".."], { cwd: "dist/banner", encoding: "utf8" }));
writeFileSync("dist/markgate-oci.tar", image(version));
copyFileSync("cli/policy.schema.json", "dist/policy.schema.json");
const names = ["markgate", "markgate.wasm", "markgate-oci.tar", filename, "policy.schema.json"];
writeFileSync("dist/SHA256SUMS", names.map((name) => `${sha256(readFileSync(`dist/${name}`))}  ${name}\n`).join(""));
console.log(`dist/ has ${names.join(", ")}, SHA256SUMS and banner/`);
