import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { ENV, ROOT, folder } from "../support/cli.js";
import { doesTheMainJob } from "../support/main-job.js";

const TARGET = join(ROOT, "target/release-tests");
const { MARKGATE_WASM: _, ...env } = ENV;
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: "pipe" });

/** A new repository of the project's files, with nothing built. */
function repository() {
  const copy = folder();
  const files = run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard").trim().split("\n");
  for (const name of files.filter((name) => existsSync(join(ROOT, name)))) cpSync(join(ROOT, name), join(copy, name));
  for (const args of [["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@test.example", "commit", "--message=test"]]) run(copy, "git", ...args);
  return copy;
}

function install(...source) {
  const root = folder();
  run(root, "cargo", "install", "--locked", "--debug", `--root=${root}`, `--target-dir=${TARGET}`, ...source);
  return join(root, "bin/markgate");
}

it("does the main job after cargo install --git", async (t) => {
  let markgate;
  try {
    markgate = install(`--git=file://${repository()}`, "markgate");
  } catch (error) {
    // A Cargo linked to a libgit2 of another version fails so on every repository, before it reads a file.
    if (!/invalid version \d+ on git_proxy_options/.test(error.stderr)) throw error;
    return t.skip("this Cargo cannot clone: its libgit2 does not match it");
  }
  await doesTheMainJob(markgate);
});

it("does the main job after git clone and cargo install --path", async () => {
  const clone = folder();
  run(clone, "git", "clone", repository(), ".");
  await doesTheMainJob(install(`--path=${join(clone, "cli")}`));
});

it("packages the four crates, and each builds from its package", () => {
  const names = ["markgate", "markgate-banner", "markgate-core", "markgate-proxy"];
  run(ROOT, "cargo", "package", "--locked", "--allow-dirty", `--target-dir=${TARGET}`, ...names.map((name) => `--package=${name}`));
  const packed = readdirSync(join(TARGET, "package")).filter((name) => name.endsWith(".crate"));
  assert.deepEqual(packed.map((name) => name.replace(/-[\d.]+crate$/, "")).sort(), names);
});
