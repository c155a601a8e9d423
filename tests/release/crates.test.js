import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { ENV, ROOT, folder } from "../support/cli.js";
import { doesTheMainJob } from "../support/main-job.js";

const TARGET = join(ROOT, "target/release-tests");
const { MARKGATE_WASM: _, ...env } = ENV;
// Debian's Cargo cannot clone by itself.
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env: { ...env, CARGO_NET_GIT_FETCH_WITH_CLI: "true" }, encoding: "utf8", stdio: "pipe" });

it("does the main job after cargo install --git", async () => {
  const [repository, root] = [folder(), folder()];
  const files = run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard").trim().split("\n");
  for (const name of files.filter((name) => existsSync(join(ROOT, name)))) cpSync(join(ROOT, name), join(repository, name));
  for (const args of [["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@test.example", "commit", "--message=test"]]) run(repository, "git", ...args);
  run(root, "cargo", "install", "--locked", "--debug", `--git=file://${repository}`, `--root=${root}`, `--target-dir=${TARGET}`, "markgate");
  await doesTheMainJob(join(root, "bin/markgate"));
});

it("packages the four crates, and each builds from its package", () => {
  const names = ["markgate", "markgate-banner", "markgate-core", "markgate-proxy"];
  run(ROOT, "cargo", "package", "--locked", "--allow-dirty", `--target-dir=${TARGET}`, ...names.map((name) => `--package=${name}`));
  const packed = readdirSync(join(TARGET, "package")).filter((name) => name.endsWith(".crate"));
  assert.deepEqual(packed.map((name) => name.replace(/-[\d.]+crate$/, "")).sort(), names);
});
