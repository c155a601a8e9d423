import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { ROOT, file, folder, markgate, policy } from "../support/cli.js";

const LOG = "tests/fixtures/v1/audit.log";
const verify = (args, options) => markgate(["audit", "verify", "--key=k1=MARKGATE_AUDIT_KEY", ...args], options);

it("exits 0 for yes, 1 for no and 2 for a wrong call, and always has JSON", () => {
  const subject = `--subject=${file("clearance: S\nnationality: USA")}`;
  const filter = ["filter", `--policy=${file(policy({ routes: [{ filter: { entities: ["$"] } }] }))}`, subject, "--path=/"];
  const cases = [
    [0, ["check", file(policy())]],
    [1, ["check", file("version: [")]],
    [2, ["check", "no-such-file"]],
    [0, ["mark", "s//nf"]],
    [1, ["mark", "--strict", "s//nf"]],
    [1, ["mark", "S", "SECRT"]],
    [2, ["mark", "--scheme=corprate", "S"]],
    [0, ["decide", subject, "S//NF"]],
    [1, ["decide", subject, "TS"]],
    [1, ["decide", subject, "--group=soc", "S"]],
    [1, ["decide", subject, "SECRT"]],
    [2, ["decide", `--subject=${file("clearnce: S")}`, "U"]],
    [0, [...filter, file({ classification: "S" })]],
    [1, [...filter, file({ classification: "TS" })]],
    [1, [...filter, file("{")]],
    [0, ["scan", "--limit=S", file("(S) Fine.")]],
    [1, ["scan", "--limit=S", file("(TS) Not.")]],
    [2, ["scan", "--limit=SECRT", file("")]],
    [0, ["lineage", "--scheme=corporate", "examples/corporate/lineage.yaml"]],
    [2, ["lineage", file("datasets: {a: {inputs: [a]}}")]],
    [1, ["audit", "verify", LOG]],
    [1, ["audit", "verify", file("no records\n")]],
    [2, ["audit", "verify", "--key=k1=NO_SUCH_KEY", LOG]],
    [0, ["audit", "summary", LOG]],
  ];
  for (const [status, args] of cases) {
    const result = markgate([...args, "--json"]);
    assert.deepEqual([markgate(args).status, result.status, typeof result.json()], [status, status, "object"], args.join(" "));
  }
});

it("points at the line and column of a mistake", () => {
  const yaml = "version: 1\nscheme: us\nidentity: {from: jwt}\nroutes:\n  - marking: S\n    filter: {entites: []}\n";
  assert.match(markgate(["check", file(yaml, "p.yaml")]).stderr, /p\.yaml:6:14: routes\[0\]\.filter\.entites: unknown key `entites`; did you mean `entities`\?/);
  const where = (text) => markgate(["check", "--json", file(text)]).json().errors.map(({ line, column }) => [line, column])[0];
  assert.deepEqual(where('{\n\t"version": 1,\n\t"scheme": "uss"\n}'), [3, 2]);
  assert.deepEqual(where("version: 1\nversion: 1"), [2, 1]);
  assert.deepEqual(where(Buffer.from("version: 1\n# caf\xe9", "latin1")), [2, 6]);
  assert.match(markgate(["mark", "TS//SI//NOFRON"]).stderr, /\n {2}TS\/\/SI\/\/NOFRON\n {10}\^{6}\n/);
});

it("reads files as Windows tools save them", () => {
  const savings = [(text) => `\ufeff${text}`, (text) => text.replaceAll("\n", "\r\n"), (text) => Buffer.from(`\ufeff${text}`, "utf16le"), (text) => Buffer.from(text, "utf16le").swap16()];
  const commands = [
    [["check"], "examples/stac/policy.yaml"],
    [["lineage", "--scheme=corporate"], "examples/corporate/lineage.yaml"],
    [["decide", "--scheme=corporate", "Internal", "--subject"], "examples/corporate/employee.yaml"],
    [["audit", "verify", "--key=k1=MARKGATE_AUDIT_KEY"], LOG],
  ];
  for (const [args, path] of commands) {
    const expected = markgate([...args, path]);
    assert.equal(expected.status, 0, expected.stderr);
    for (const save of savings) assert.equal(markgate([...args, file(save(readFileSync(join(ROOT, path), "utf8")))]).stdout, expected.stdout, path);
  }
  for (const save of savings) assert.match(markgate(["scan", "--limit=U", file(save("one\ntwo é (S//NF)\n"))]).stdout, /:2:7: SECRET\/\/NOFORN\n$/);
});

it("refuses YAML that would expand without bound", () => {
  const bomb = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`).join("\n");
  assert.match(markgate(["check", file(`a0: &a0 [x]\n${bomb}`)]).stderr, /aliases expand to more than/);
});

it("keeps escape codes from the terminal", () => {
  const { stdout, stderr } = markgate(["mark", "S//\u001b[2J\u009b"]);
  assert.doesNotMatch(stdout + stderr + markgate(["mark", "--json", "S//\u001b[2J\u009b"]).stdout, /[\u001b\u009b]/);
});

it("accepts the version 1 policy and log", () => {
  assert.equal(markgate(["check", "--json", "tests/fixtures/v1/policy.yaml"]).json().policy, JSON.parse(readFileSync(join(ROOT, LOG), "utf8").split("\n")[0]).policy);
  assert.equal(verify([LOG]).stdout, "ok: 6 records in 1 chains\n");
});

it("names the file and line of a break, and follows a chain across rotated files", () => {
  const lines = readFileSync(join(ROOT, LOG), "utf8").split(/(?<=\n)/);
  assert.match(verify([file(lines.toSpliced(2, 1).join(""), "a.log")]).stdout, /a\.log:3: missing: record 3 /);
  const [older, newer, heads] = [file(lines.slice(0, 2).join("")), file(lines.slice(2).join("")), join(folder(), "heads.json")];
  assert.deepEqual([verify([newer, older]).status, verify([newer]).status], [0, 1]);
  assert.deepEqual([verify(["--save-heads", heads, older]).status, verify(["--after", heads, newer]).status], [0, 0]);
  assert.deepEqual([verify(["--save-heads", heads, LOG]).status, verify(["--heads", heads, "--save-heads", heads, older]).status], [0, 1]);
  assert.equal(JSON.parse(readFileSync(heads, "utf8")).heads[0].seq, 5, "a log that fails must not replace the heads");
});

it("shows progress on a large log", () => {
  assert.match(verify([file(`${"x".repeat(999)}\n`.repeat(40_000) + readFileSync(join(ROOT, LOG)))]).stderr, /^read 32 of 38 MiB/);
});
