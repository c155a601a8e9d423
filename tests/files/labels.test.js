// `files label` and `files show`.

import assert from "node:assert/strict";
import { chmodSync, cpSync, linkSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { ROOT, file, markgate, policy } from "../support/cli.js";
import { Tree, as, label } from "./tree.js";

it("gives a file its own label, else its nearest folder's, else the policy's", () => {
  const files = { "loose.txt": "", "a/.markgate": label("Internal"), "a/b/c/deep.txt": "", "a/own.txt": "", "a/own.txt.markgate": label("Public"), "a/d/.markgate": label("Restricted"), "a/d/near.txt": "" };
  const markings = (tree) => ["a/own.txt", "a/d/near.txt", "a/b/c/deep.txt", "loose.txt"].map((name) => tree.show(`in/${name}`).marking);
  assert.deepEqual(markings(new Tree(files)), ["Public", "Restricted", "Internal", null]);
  assert.equal(markings(new Tree(files, { files: { unlabeled: "Confidential" } })).at(-1), "Confidential");
  assert.equal(new Tree(files).run("show", ["in/loose.txt"]).status, 1);
});

for (const [name, damage] of Object.entries({
  empty: (tree) => tree.write("in/a.txt.markgate", ""),
  "cut short": (tree) => tree.write("in/a.txt.markgate", '{"marking": "Public"'),
  "of another scheme": (tree) => tree.write("in/a.txt.markgate", label("TLP:RED")),
  "given twice": (tree) => tree.write("in/a.txt.markgate", '{"marking": "Restricted", "marking": "Public"}'),
  "with an unknown key": (tree) => tree.write("in/a.txt.markgate", label("Public", { groups: ["board"] })),
  "of a later version": (tree) => tree.write("in/a.txt.markgate", label("Public", { version: 2 })),
  "with an odd retention": (tree) => tree.write("in/a.txt.markgate", label("Public", { retention: "3m" })),
  "a folder": (tree) => mkdirSync(tree.path("in/a.txt.markgate")),
  "a link": (tree) => symlinkSync(".markgate", tree.path("in/a.txt.markgate")),
  "a broken link": (tree) => symlinkSync("nowhere", tree.path("in/a.txt.markgate")),
})) {
  it(`withholds a file whose label is ${name}, and does not fall back`, () => {
    const tree = new Tree({ ".markgate": label("Public"), "a.txt": "text" }, { files: { unlabeled: "Public" } });
    damage(tree);
    const read = tree.run("read", [as("Restricted"), "in/a.txt"]);
    assert.deepEqual([read.status, read.stdout], [1, ""]);
    assert.match(read.stderr, /its label is damaged: \w/);
  });
}

it("reads a label as people save it", () => {
  const text = '{\r\n  "Marking": "restricted"\r\n}\r\n';
  const saved = { "a.markgate": `\ufeff${text}`, "b.markgate": Buffer.from(`\ufeff${text}`, "utf16le"), "c.MARKGATE": text };
  const tree = new Tree({ ".markgate": label("Public"), a: "", b: "", c: "", ...saved });
  assert.deepEqual(["a", "b", "c"].map((name) => tree.show(`in/${name}`).marking), Array(3).fill("Restricted"));
});

it("judges a link by what it leads to, and lets no hard link take a lower folder's label", () => {
  const tree = new Tree({ "high/.markgate": label("Restricted"), "high/a": "text", "low/.markgate": label("Public") });
  symlinkSync("../high/a", tree.path("in/low/soft"));
  assert.equal(tree.show("in/low/soft").marking, "Restricted");
  linkSync(tree.path("in/high/a"), tree.path("in/low/hard"));
  assert.match(tree.run("read", [as("Public"), "in/low/hard"]).stderr, /it has another name/);
  tree.write("in/low/out", "");
  assert.match(tree.run("label", ["--from", "in/low/hard", "in/low/out"]).stderr, /it has another name/);
});

it("gives the join of its inputs' labels, however they are listed", () => {
  const inputs = { a: "", "a.markgate": label("S//REL TO USA, FVEY", { tenant: "acme" }), b: "", "b.markgate": label("C//RD//REL TO USA, GBR"), loose: "" };
  for (const args of [["--from", "in/a", "in/b", "in/c"], ["--from=in/a", "--from=in/b", "in/c"], ["in/c", "--from", "in/a", "in/b"]]) {
    const tree = new Tree({ ...inputs, c: "" }, { scheme: "us" });
    assert.equal(tree.run("label", args).status, 0);
    assert.deepEqual([tree.show("in/c").marking, tree.show("in/c").tenant], ["SECRET//RD//REL TO USA, GBR", "acme"]);
  }
  const tree = new Tree({ ...inputs, c: "", d: "", "d.markgate": label("U", { tenant: "other" }) }, { scheme: "us" });
  assert.match(tree.run("label", ["--from", "in/a", "in/loose", "in/c"]).stderr, /loose: it has no label/);
  assert.match(tree.run("label", ["--from", "in/a", "in/d", "in/c"]).stderr, /several tenants/);
  assert.match(tree.run("label", ["--from", "in/a", "in/d"]).stderr, /several tenants/);
  assert.equal(tree.has("in/c.markgate"), false);
});

it("keeps a requirement that the join's banner line would hide", () => {
  const tree = new Tree({ a: "text", "a.markgate": label("SECRET//FGI NATO"), b: "", "b.markgate": label("SECRET//FGI"), c: "text" }, { scheme: "us" });
  tree.run("label", ["--from", "in/a", "in/b", "in/c"]);
  const reads = (more) => ["in/a", "in/c"].map((name) => tree.run("read", [as("S", { nationality: "USA", ...more }), name]).status);
  assert.deepEqual([reads({}), reads({ compartments: ["NATO"] })], [[1, 1], [0, 0]]);
});

it("refuses a label above the ceiling, and withholds a file that has one", () => {
  const tree = new Tree({ a: "", b: "", "b.markgate": label("Restricted") }, { files: { ceiling: "Confidential" } });
  assert.deepEqual([tree.run("label", ["--marking=Restricted", "in/a"]).status, tree.has("in/a.markgate")], [1, false]);
  assert.deepEqual([tree.run("write", ["--marking=Restricted", "in/c"], { input: "" }).status, tree.has("in/c")], [1, false]);
  assert.equal(tree.run("read", [as("Restricted"), "in/b"]).status, 1);
  assert.deepEqual(tree.records().map(({ check_name, decision }) => `${check_name} ${decision}`), Array(3).fill("ceiling block"));
});

for (const [name, files, path, from] of [
  ["its own label", { "a.markgate": label("S//OC") }, "in/a", "SECRET//ORCON"],
  ["its folder's", { ".markgate": label("TS") }, "in/a", "TOP SECRET"],
  ["a folder's own", { ".markgate": label("TS") }, "in", "TOP SECRET"],
  ["a damaged one", { "a.markgate": "{" }, "in/a", "a damaged label"],
]) {
  it(`lowers ${name} only with --downgrade, and audits that`, () => {
    const tree = new Tree({ a: "", "../other": "", ...files }, { scheme: "us" });
    assert.deepEqual([tree.run("label", ["--marking=S", "other", path]).status, tree.has("other.markgate")], [1, false]);
    assert.equal(tree.run("label", ["--marking=S", "--downgrade", path]).status, 0);
    assert.equal(tree.show("in/a").marking, "SECRET");
    assert.deepEqual(tree.records().map(({ decision, downgrade }) => [decision, downgrade]), [["block", undefined], ["allow", { from, to: "SECRET" }]]);
  });
}

it("keeps a file's tenant and retention when it is raised", () => {
  const tree = new Tree({ a: "" });
  tree.run("label", ["--marking=Internal", "--tenant=acme", "--retention=90d", "in"]);
  tree.run("label", ["--marking=Restricted", "in/a"]);
  const { marking, tenant, retention, source } = tree.show("in/a");
  assert.deepEqual({ marking, tenant, retention, source }, { marking: "Restricted", tenant: "acme", retention: "90d", source: "own" });
  tree.run("label", ["--retention=none", "in/a", "in/a.markgate"]);
  assert.deepEqual([tree.show("in/a").marking, tree.show("in/a").due], ["Restricted", null]);
});

it("says when a folder's new label does not reach all its files", () => {
  const tree = new Tree({ a: "", b: "", "b.markgate": label("Public"), c: "", "c.markgate": label("Restricted") });
  assert.match(tree.run("label", ["--marking=Internal", "in"]).stderr, /keep a nearer label.*: 1$/m);
});

it("takes the label of a shared folder like any other", () => {
  const tree = new Tree({ ".markgate": label("Restricted"), "sub/a": "" }, { files: { unlabeled: "Public" } });
  chmodSync(tree.path("in"), 0o1777);
  assert.equal(tree.show("in/sub/a").marking, "Restricted");
});

it("names the cause of a bad recipient, and never repeats a secret key", () => {
  const check = (recipient) => markgate(["check", file(policy({ files: { encrypt: [{ at: "S", recipients: [recipient] }] } }))]);
  assert.match(check("age1mistyped").stderr, /files.encrypt: recipient 1 of SECRET/);
  assert.deepEqual([check("AGE-SECRET-KEY-1HUNTER2").status, check("AGE-SECRET-KEY-1HUNTER2").stderr.includes("HUNTER2")], [1, false]);
});

it("opens the labels, and makes the manifest, of format version 1", () => {
  const fixture = join(ROOT, "tests/fixtures/files-v1");
  const tree = new Tree();
  cpSync(join(fixture, "tree"), tree.path("in"), { recursive: true });
  const { marking, tenant, due, encrypted_at } = tree.show("in/sealed.txt");
  assert.deepEqual([marking, tenant, due, encrypted_at], ["Confidential", "acme", "2207-03-01T00:00:00Z", "Confidential"]);
  assert.equal(tree.run("export", [as("Confidential"), "--tenant=acme", "--denied=stub", `--identity=${join(fixture, "key.txt")}`, "--out=out", "in"]).status, 0);
  assert.deepEqual(tree.manifest(), JSON.parse(readFileSync(join(fixture, "manifest.json"), "utf8")));
});

for (const [how, name, stray] of [
  ["in another case", "plan.txt", "Plan.txt.markgate"],
  ["without the file's ending", "plan.txt", "plan.markgate"],
  ["with an editor's ending", "plan.txt", "plan.txt.markgate.txt"],
  ["with its accents stored apart", "café.txt", "café.txt.markgate".normalize("NFD")],
  ["of the folder, with an editor's ending", "deep/er/plan.txt", "deep/.markgate.txt"],
  ["of the folder, in mixed case", "deep/er/plan.txt", "deep/.markGate"],
  ["after the folder, and stands beside it", "deep/er/plan.txt", "deep.markgate"],
  ["without both of the file's endings", "plan.tar.gz", "plan.markgate"],
]) {
  it(`withholds a file beside a label that is named ${how}`, () => {
    const tree = new Tree({ ".markgate": label("Public"), "other.txt": "", [name]: "HIDDEN", [stray]: label("Restricted") });
    const { status, stdout, stderr } = tree.run("read", [as("Public"), `in/${name}`]);
    assert.deepEqual([status, stdout], [1, ""]);
    assert.ok(stderr.includes(stray.split("/").at(-1)), stderr);
    assert.equal(tree.run("export", [as("Public"), "--out=out", "in"]).status, 0);
    assert.ok(tree.has("out/other.txt") && !tree.has(`out/${name}`));
  });
}

it("takes no label that is in use for a stray one", () => {
  const tree = new Tree({ ".markgate": label("Public"), plan: "", "plan.markgate": label("Restricted"), "plan.txt": "", "PLAN": "" });
  assert.deepEqual(["in/plan.txt", "in/PLAN"].map((name) => tree.show(name).marking), ["Public", "Public"]);
});

for (const [name, text] of [["key", "# created\r\nAGE-SECRET-KEY-1ABC\r\n"], ["audit log", '{"v":1,"chain":"00"}\r\n']]) {
  for (const encoding of ["utf8", "utf16le"]) {
    it(`gives no folder's label to a ${name} that was saved as ${encoding} with a byte-order mark`, () => {
      const tree = new Tree({ ".markgate": label("Public"), "a.txt": Buffer.from(`\ufeff${text}`, encoding) });
      assert.equal(tree.show("in/a.txt").marking, null);
    });
  }
}

it("names a comment in a label", () => {
  const tree = new Tree({ "a.txt": "", "a.txt.markgate": `// ours\n${label("Public")}` });
  assert.match(tree.run("read", [as("Public"), "in/a.txt"]).stderr, /JSON has no comments/);
});
