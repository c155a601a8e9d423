// What `check` and `filter` tell a policy's author.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { it } from "node:test";
import { gzipSync } from "node:zlib";
import { ROOT, file, markgate, policy } from "../support/cli.js";

const FIXTURE = "tests/fixtures/v2/policy.yaml";
const subject = `--subject=${file("clearance: U")}`;
const filter = (path, body, ...args) => markgate(["filter", `--policy=${FIXTURE}`, subject, `--path=${path}`, ...args, file(body)]);

function warnings(version, route) {
  const checked = markgate(["check", "--json", file(policy({ version, routes: [route] }))]).json();
  return checked.warnings.filter(({ place }) => place.startsWith("routes")).map(({ message }) => message);
}

it("tells the author of a version 1 policy each open default, until what it says is written", () => {
  const open = warnings(1, { filter: { entities: ["$"] } }).join("\n");
  for (const advice of ["pass: []", "pass_headers: []", "pass_errors: false", "query: {allow: []}", "methods: [GET]", "stored: true"]) assert.ok(open.includes(advice), advice);
  assert.deepEqual(warnings(1, { match: { methods: ["GET"] }, query: { allow: [] }, filter: { entities: ["$"], pass: [], pass_headers: [], pass_errors: false } }), []);
  assert.deepEqual(warnings(2, { filter: { entities: ["$"] }, writes: { entities: ["$"] } }), []);
});

it("warns of unchecked writes, stubs in a map and a positional redaction", () => {
  const cases = [
    [{ match: { methods: ["GET", "DELETE"] }, filter: { entities: ["$"] } }, /^DELETE can change .* `stored: true`/],
    [{ writes: { entities: ["$"], stored: false } }, /^PUT, PATCH, DELETE can change/],
    [{ query: { allow: "*" }, filter: { entities: ["$"] } }, /^any query passes/],
    [{ filter: { entities: ["rows[*]"], pass: ["$"] } }, /^`\$` delivers all/],
    [{ filter: { entities: ["rows.*"], denied: "stub" } }, /^a stub in a map keeps its key/],
    [{ filter: { entities: ["rows[*]"], redact: [{ path: "rows[*].source", marking: "S" }] } }, /`\$\.\.source` guards it/],
  ];
  for (const [route, message] of cases) assert.match(warnings(2, route).join("\n"), message);
});

it("names each path that was removed, and each rule that matched nothing", () => {
  const page = { count: 2, links: ["a", "b"], results: [{ classification: "U" }, { classification: "S" }] };
  const { withheld, warnings, body } = filter("/reports/", page, "--explain", "--json").json();
  assert.deepEqual(JSON.parse(body), { links: ["a"], results: [{ classification: "U" }] });
  assert.deepEqual(withheld.map(({ path }) => path), ["count", "links[1]", "results[1]"]);
  assert.deepEqual(warnings.sort(), ["filter.pass: `next` matched nothing in this body", "filter.redact: `$..source` matched nothing in this body"]);
});

it("says what was expected, what came, and which key would change it", () => {
  const cases = [
    [filter("/reports/?ordering=title", {}), /`ordering`.*query\.allow/],
    [filter("/notes", {}, "--method=DELETE"), /only GET and HEAD; match\.methods/],
    [filter("/reports/", { rows: [1] }), /`results\[\*\]`.*filter\.entities|filter\.entities.*`results\[\*\]`/],
    [filter("/notes", { title: "x" }), /response.*`\$`.*`classification` \(labels\.marking\)/],
    [filter("/notes", "<!doctype html>", "--content-type=text/html"), /JSON.*HTML.*text\/html/],
    [filter("/notes", "id,title\n1,x\n", "--content-type=text/csv"), /JSON.*text\/csv/],
    [filter("/notes", Buffer.from('{"title": "caf\xe9"}', "latin1")), /not UTF-8/],
    [filter("/notes", '{"depth": NaN}'), /NaN/],
  ];
  for (const [{ status, stderr }, message] of cases) {
    assert.equal(status, 1, stderr);
    assert.match(stderr, message);
  }
});

it("warns of pages under a catch-all that is lower than a route before it", () => {
  const check = (first, last) => markgate(["check", file(policy({ routes: [{ match: { prefix: "/a" }, marking: first }, { marking: last, inject: true }] }))]).stderr;
  assert.match(check("S", "U"), /routes\[1\]: this takes every other path/);
  assert.doesNotMatch(check("U", "S"), /every other path/);
});

for (const [name, text, message] of [
  ["a comment before JSON", '// ours\n{"version": 2}', /:1:1: JSON has no comments/],
  ["a comment inside JSON", '{\n  "version": 2, // the latest\n  "scheme": "us"\n}', /:2:17: JSON has no comments/],
  ["a comment after a brace, which YAML would take for a key", '{ // ours\n  "version": 2\n}', /:1:3: JSON has no comments/],
  ["a comment after a value", '{"scheme": "us"//ours\n}', /:1:16: JSON has no comments/],
  ["a comment after a flag", '{"version": true // ours\n}', /:1:18: JSON has no comments/],
  ["groups that are commented out", '{"groups": [ //"temps", "interns",\n "leads"]}', /:1:14: JSON has no comments/],
  ["groups that are commented out with a note", '{"groups": [ //TODO "temps", "interns"]\n "leads"]}', /:1:14: JSON has no comments/],
  ["a block comment in a list", '{"groups": [ /*ours*/ "leads"]}', /:1:14: JSON has no comments/],
  ["a comment after a number", '{"version": 2 //ours\n}', /:1:15: JSON has no comments/],
  ["a block comment", '{"version": /* new */ 2}', /:1:13: JSON has no comments/],
  ["a Markdown fence", "```yaml\nversion: 2\n```", /:1:1: this is a Markdown fence/],
  ["a no-break space in a path", 'version: 2\nscheme: us\nidentity: {from: jwt}\nroutes:\n- filter:\n    entities: ["$"]\n    redact: [{path: \'["a\u00a0b"]\', marking: S}]', /:7:\d+: routes\[0\].filter.redact\[0\].path: this has a no-break space/],
  ["a no-break space that indents YAML", "version: 2\nscheme: us\nidentity:\n\u00a0\u00a0from: jwt", /:4:1: this is a no-break space/],
  ["a no-break space after a colon", "version:\u00a02", /:1:9: this is a no-break space/],
]) {
  it(`names ${name}`, () => assert.match(markgate(["check", file(text)]).stderr, message));
}

it("takes a no-break space in a comment, and a marking that starts with slashes on a line of its own", () => {
  const text = '# note:\u00a0ours\nversion: 2\nscheme: us\nidentity: {from: jwt}\nrequest:\n  default:\n    //GBR SECRET\n';
  assert.equal(markgate(["check", file(text)]).status, 0);
});

it("names a comment before a sample", () => {
  const sample = file('// page 1\n{"classification": "U"}');
  assert.match(markgate(["init", "--path=/", sample]).stderr, /line 1, column 1: JSON has no comments/);
  const filtered = file(policy({ routes: [{ filter: { entities: ["$"] } }] }));
  assert.match(markgate(["filter", `--policy=${filtered}`, subject, "--path=/", sample]).stderr, /a comment at its start/);
});

it("names an accent that is stored apart from its letter", () => {
  const scheme = file({ levels: [{ name: "PUBLIC" }, { name: "PROTÉGÉ".normalize("NFD") }] });
  assert.match(markgate(["mark", `--scheme=${scheme}`, "PUBLIC"]).stderr, /an accent is stored apart/);
});

for (const [name, bytes, message] of [
  ["gzip", gzipSync("SECRET//NOFORN"), /is compressed/],
  ["an office document", Buffer.from("PK\x03\x04\x14\x00"), /ZIP archive or an office document/],
  ["a PDF", Buffer.from("%PDF-1.7\n"), /is a PDF/],
]) {
  it(`does not call ${name} clean, since it cannot scan it`, () => {
    const { status, stderr } = markgate(["scan", "--limit=U", file(bytes)]);
    assert.equal(status, 2);
    assert.match(stderr, message);
  });
}

const PEM = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n";
for (const [bytes, message] of [
  [`\ufeff${PEM}`, "starts with a byte-order mark"],
  [Buffer.from(`\ufeff${PEM}`, "utf16le"), "is in UTF-16"],
  [PEM.replaceAll("\n", "\r"), "ends its lines with CR alone"],
  [Buffer.from([0x30, 0x82, 1, 0]), "is in a binary format"],
]) {
  it(`says that a certificate ${message}`, () => {
    const tls = [`--tls-cert=${file(bytes)}`, `--tls-key=${file(PEM)}`];
    const { stderr } = markgate(["run", `--policy=${file(policy())}`, "--upstream=127.0.0.1:1", "--audit-log=/dev/null", ...tls]);
    assert.ok(stderr.includes(message), stderr);
  });
}

it("says that a policy is compressed", () => {
  assert.match(markgate(["check", file(gzipSync("version: 2"))]).stderr, /is compressed/);
});

it("names line ends of CR alone in an audit log", () => {
  const log = readFileSync(join(ROOT, "tests/fixtures/v1/audit.log"), "utf8").replaceAll("\n", "\r");
  assert.match(markgate(["audit", "summary", file(log)]).stderr, /ends its lines with CR alone/);
});

it("takes markings with no quotes in YAML that looks like JSON", () => {
  const text = '{"version": 2, scheme: us, identity: {from: jwt}, request: {default: //GBR SECRET}, routes: [{marking: SECRET // NOFORN}]}\n# see // the wiki, /* too';
  assert.equal(markgate(["check", file(text)]).status, 0);
});

it("warns that a log has no records", () => {
  assert.match(markgate(["audit", "summary", file('[{"v": 1}]')]).stderr, /no line is an audit record/);
});
