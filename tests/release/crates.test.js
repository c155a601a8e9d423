import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { ENV, ROOT, folder } from "../support/cli.js";
import { doesTheMainJob } from "../support/main-job.js";

const TARGET = join(ROOT, "target");
// The dependencies that `make` has built serve again. What is under test is that our own crates build, not how fast they run.
const UNOPTIMISED = ["markgate", "markgate-core"].map((name) => `--config=profile.release.package.${name}.opt-level=0`);
const { MARKGATE_WASM: _, ...env } = { ...ENV, CARGO_PROFILE_FILTER_OPT_LEVEL: "0", CARGO_PROFILE_FILTER_LTO: "off" };
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: "pipe" });
/** The compiler that has the Wasm target, whichever Cargo runs it. */
const RUSTC = run(ROOT, "bash", "-c", "type -p rustc").trim();

/** A new repository of the project's files, with nothing built. */
function repository() {
  const copy = folder();
  const files = run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard").trim().split("\n");
  for (const name of files.filter((name) => existsSync(join(ROOT, name)))) cpSync(join(ROOT, name), join(copy, name));
  for (const args of [["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@test.example", "commit", "--message=test"]]) run(copy, "git", ...args);
  return copy;
}

function install(source, cargo = "cargo") {
  const root = folder();
  run(root, cargo, "install", "--locked", `--config=build.rustc="${RUSTC}"`, ...UNOPTIMISED, `--root=${root}`, `--target-dir=${TARGET}`, ...source);
  return join(root, "bin/markgate");
}

it("does the main job after cargo install --git", async (t) => {
  const source = [`--git=file://${repository()}`, "markgate"];
  for (const cargo of run(ROOT, "bash", "-c", "type -ap cargo").trim().split("\n")) {
    try {
      return await doesTheMainJob(install(source, cargo));
    } catch (error) {
      // A Cargo linked to a libgit2 of another version fails so on every repository, before it reads a file.
      if (!/invalid version \d+ on git_proxy_options/.test(error.stderr)) throw error;
    }
  }
  t.skip("no Cargo here can clone: its libgit2 does not match it");
});

it("does the main job after git clone and cargo install --path", async () => {
  const clone = folder();
  run(clone, "git", "clone", repository(), ".");
  await doesTheMainJob(install([`--path=${join(clone, "cli")}`]));
});

// Cargo's own check of a package builds all its dependencies anew. Unpacked under our profiles, they are at hand.
it("packages the four crates, and each builds from its package", async () => {
  const names = ["markgate", "markgate-banner", "markgate-core", "markgate-proxy"];
  const [packed, home] = [folder(), folder()];
  run(ROOT, "cargo", "package", "--locked", "--allow-dirty", "--no-verify", `--target-dir=${packed}`, ...names.map((name) => `--package=${name}`));
  const crates = readdirSync(join(packed, "package")).filter((name) => name.endsWith(".crate"));
  assert.deepEqual(crates.map((name) => name.replace(/-[\d.]+crate$/, "")).sort(), names);
  for (const name of crates) run(home, "tar", "--extract", `--file=${join(packed, "package", name)}`);

  const members = crates.map((name) => name.replace(/\.crate$/, ""));
  const core = members.find((name) => name.startsWith("markgate-core"));
  const [profiles] = /^\[profile[^]*/m.exec(readFileSync(join(ROOT, "Cargo.toml"), "utf8"));
  const workspace = `[workspace]\nresolver = "3"\nmembers = ${JSON.stringify(members)}\n[patch.crates-io]\nmarkgate-core.path = "${core}"\n`;
  writeFileSync(join(home, "Cargo.toml"), workspace + profiles);
  cpSync(join(ROOT, "Cargo.lock"), join(home, "Cargo.lock"));
  for (const name of ["markgate-banner", "markgate-proxy"]) {
    run(home, "cargo", "build", `--package=${name}`, "--target=wasm32-unknown-unknown", `--target-dir=${TARGET}`, "--config=profile.dev.package.markgate-core.opt-level=0");
  }
  const markgate = install([`--path=${join(home, members.find((name) => /^markgate-\d/.test(name)))}`]);
  assert.match(run(ROOT, markgate, "postgres", "sql", "--policy=examples/postgres/policy.yaml", "--table=reports"), /AS RESTRICTIVE/);
  await doesTheMainJob(markgate, `--wasm=${join(ROOT, "dist/markgate.wasm")}`);
});
