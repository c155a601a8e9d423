// Measures each case beside its peer, interleaved, and prints Markdown. Name sections to run only those:
// node tests/bench/run.js [envoy] [floor] [latency] [verify] [decisions] [scaling] [postgres] [files] [false-alarms]

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync, statSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { ENV, MARKGATE, ROOT, folder, markgate } from "../support/cli.js";
import { measureExport } from "./files.js";
import { measurePostgres } from "./postgres.js";
import { HEADERS, cpuPerRequest, load, startNginx, startProxy } from "./proxies.js";

/** Many short rounds, so that a change in the machine's speed falls on both sides alike. */
const ROUNDS = 101;
const GATE = { keys: { scheme: "us-ladder" }, path: "/ok.txt", headers: { ...HEADERS, "x-classification": "SECRET" }, count: 1500 };
const SCAN = { keys: { routes: [{ scan: true }] }, path: "/prose.txt", headers: HEADERS, count: 600 };
const list = (version) => ({
  keys: { version, routes: [{ filter: { entities: ["incidents[*]"] } }] },
  path: "/entities.json",
  headers: HEADERS,
  count: 200,
  answer: (got) => [got.status, got.json(), got.banner],
});
const PAGE = {
  keys: { routes: [{ inject: true }] },
  path: "/page.html",
  headers: { ...HEADERS, accept: "text/html" },
  count: 600,
  answer: (got, isOurs) => [got.status, got.text.includes("/.markgate/") === isOurs, got.text.slice(got.text.indexOf("<body>"))],
};
const CASES = [
  { name: "Gate with keyed audit", peer: "nothing", target: 1.25, ...GATE },
  { name: "Filter 66 KB of JSON, version 1", peer: "value", target: 0.45, ...list(1) },
  { name: "Filter 66 KB of JSON, version 2", peer: "value", target: 0.45, ...list(2) },
  { name: "The same, beside a filter that judges every object", peer: "deep-value", ...list(2) },
  { name: "Scan 64 KB of prose", peer: "copy", target: 1.6, ...SCAN },
  { name: "Inject into a page of 100 KB", peer: "copy", target: 1.5, ...PAGE },
];
/** Each case's first filter is the one that the others are compared with. Markgate follows the last. */
const FLOORS = [
  { name: "Gate", peers: ["nothing", "floor read", "floor read mark", "floor read mark record", "floor read mark record seal"], ...GATE },
  { name: "JSON", peers: ["value", "floor read mark record seal copy replace"], ...list(2) },
  { name: "Scan", peers: ["copy", "floor read mark record seal copy"], ...SCAN },
];

const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
const median = (values) => quantile(values, 0.5);
const run = (command, args) => execFileSync(command, args, { cwd: ROOT, env: ENV, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: 1 << 28 });
const cargo = (verb, args) => run("cargo", [verb, "--locked", "--manifest-path=tests/bench/Cargo.toml", "--target-dir=target/bench", ...args]);
const native = (section) => cargo("run", ["--quiet", "--release", "--package=markgate-bench-native", section]);
const heading = () => console.log("\n| Case | Markgate | Peer | Ratio: median (quartiles) | Target | Met |\n|---|---|---|---|---|---|");

function falseAlarms(files, ambiguous) {
  let [bytes, alarms] = [0, 0];
  for (let start = 0; start < files.length; start += 1000) {
    const result = markgate(["scan", "--json", "--limit=UNCLASSIFIED", `--ambiguous=${ambiguous}`, ...files.slice(start, start + 1000)]).json();
    [bytes, alarms] = [bytes + result.bytes, alarms + result.spills.length];
    if (process.env.SHOW_ALARMS) for (const { file, line, column } of result.spills) console.error(`${ambiguous} ${file}:${line}:${column}`);
  }
  return { bytes, alarms };
}

/** `pairs` holds Markgate's figure and the peer's, for each round. */
function row(name, peer, unit, pairs, target, isSpeedUp = false) {
  const ratios = pairs.map(([ours, theirs]) => (isSpeedUp ? theirs / ours : ours / theirs));
  const [middle, low, high] = [0.5, 0.25, 0.75].map((share) => quantile(ratios, share).toFixed(isSpeedUp ? 1 : 2));
  const [ours, theirs] = [0, 1].map((side) => `${median(pairs.map((pair) => pair[side])).toFixed(1)} ${unit}`);
  const [goal, isMet] = isSpeedUp ? [`${target}× faster`, middle >= target] : [`at most ${target}×`, middle <= target];
  console.log(`| ${name} | ${ours} | ${peer}: ${theirs} | ${middle}× (${low} to ${high}) | ${target ? `${goal} | ${isMet ? "yes" : "no"}` : "none | "} |`);
}

async function withProxies(filters, measure) {
  cargo("build", ["--quiet", "--profile=peers", "--package=markgate-bench-peers", "--package=markgate-bench-floor", "--target=wasm32-unknown-unknown"]);
  const [nginx, proxies] = [await startNginx(), []];
  try {
    for (const filter of filters) proxies.push(await startProxy(filter, nginx.port));
    await measure(proxies);
  } finally {
    for (const proxy of proxies) await proxy.stop();
    nginx.stop();
  }
}

/** For each round, the microseconds of each proxy. Their order alternates, and the first rounds only warm them up. */
function rounds(proxies, { path, headers, count }) {
  const round = (_, index) => {
    const times = (index % 2 ? proxies.toReversed() : proxies).map((proxy) => cpuPerRequest(proxy, path, headers, count));
    return index % 2 ? times.reverse() : times;
  };
  return Array.from({ length: ROUNDS + 4 }, round).slice(4);
}

const sections = {
  async envoy() {
    heading();
    for (const { name, keys, peer, target, answer = (got) => [got.status, got.text], ...load } of CASES) {
      await withProxies([{ keys }, { keys, peer }], async (proxies) => {
        const [ours, theirs] = await Promise.all(proxies.map((proxy) => proxy.call(load.path, { headers: load.headers })));
        assert.deepEqual(answer(ours, true), answer(theirs, false));
        row(name, peer, "µs", rounds(proxies, load), target);
      });
    }
  },

  async floor() {
    console.log("\n| Case | Filter | Time | Ratio: median (quartiles) |\n|---|---|---|---|");
    for (const { name, keys, peers, ...load } of FLOORS) {
      await withProxies([...peers.map((peer) => ({ keys, peer })), { keys }], (proxies) => {
        const all = rounds(proxies, load);
        for (const [index, filter] of [...peers, "Markgate"].entries()) {
          const ratios = all.map((times) => times[index] / times[0]);
          const [middle, low, high] = [0.5, 0.25, 0.75].map((share) => quantile(ratios, share).toFixed(2));
          console.log(`| ${name} | ${filter} | ${median(all.map((times) => times[index])).toFixed(1)} µs | ${middle}× (${low} to ${high}) |`);
        }
      });
    }
  },

  async latency() {
    const names = ["Bare Envoy", "Lua level check", "Markgate's gate with keyed audit"];
    await withProxies([{ peer: "none" }, { peer: "lua" }, GATE], async (proxies) => {
      const samples = proxies.map(() => []);
      for (const proxy of proxies) load(proxy, GATE.path, GATE.headers, ["-c", "16", "-n", "20000"]);
      for (const proxy of proxies.slice(1)) assert.equal((await proxy.call(GATE.path, { headers: { "x-classification": "SECRET" } })).status, 403);
      for (let round = 0; round < 3; round++) {
        proxies.forEach((proxy, index) => {
          const log = join(folder(), "requests.tsv");
          load(proxy, GATE.path, GATE.headers, ["-c", "1", "--rps", "1000", "-n", "3000", `--log-file=${log}`]);
          samples[index].push(...readFileSync(log, "utf8").trim().split("\n").map((line) => Number(line.split("\t")[2])));
        });
      }
      console.log("\n| At 1,000 requests a second | p50 | p99 |\n|---|---|---|");
      samples.forEach((times, index) => console.log(`| ${names[index]} | ${median(times)} µs | ${quantile(times, 0.99)} µs |`));
    });
  },

  async verify() {
    let log;
    await withProxies([GATE], ([proxy]) => {
      load(proxy, GATE.path, GATE.headers, ["-c", "16", "-n", "200000"]);
      log = proxy.auditLog;
    });
    const time = (command, args) => {
      const start = performance.now();
      run(command, args);
      return performance.now() - start;
    };
    const round = () => [time("sh", ["-c", '"$0" audit verify --key=k1=MARKGATE_AUDIT_KEY "$1" 2>&1', MARKGATE, log]), time("sha256sum", [log])];
    heading();
    row(`\`audit verify\`, ${Math.round(statSync(log).size / 1e6)} MB`, "sha256sum", "ms", Array.from({ length: 9 }, round), 3);
  },

  decisions() {
    const rounds = native("decisions").trim().split("\n").map((line) => JSON.parse(line));
    const [faster] = ["cedar", "regorus"].sort((a, b) => median(rounds.map((round) => round[a] - round[b])));
    heading();
    row("One prepared decision", faster, "ns", rounds.map((round) => [round.prepared, round[faster]]), 50, true);
    row("From marking text to decision", "assemblyline-markings", "ns", rounds.map((round) => [round.text, round.assemblyline]), 5, true);
    console.log(`\ncedar ${median(rounds.map(({ cedar }) => cedar)).toFixed(0)} ns, regorus ${median(rounds.map(({ regorus }) => regorus)).toFixed(0)} ns`);
  },

  scaling() {
    console.log(`\n${native("scaling")}`);
  },

  async postgres() {
    heading();
    for await (const { labels, scans, lookUps } of measurePostgres(15)) {
      const hasTarget = labels === 200;
      row(`Full scan, ${labels} labels`, "integer", "ms", scans, hasTarget && 2);
      const [ours, theirs, added] = [([a]) => a, ([, b]) => b, ([a, b]) => a - b].map((pick) => median(lookUps.map(pick)).toFixed(2));
      console.log(`| Look-up by key, ${labels} labels | ${ours} ms | integer: ${theirs} ms | adds ${added} ms | ${hasTarget ? `under 1 ms | ${added < 1 ? "yes" : "no"}` : "none | "} |`);
    }
  },

  files() {
    heading();
    for (const [kib, hasOwnLabels] of [[1, true], [1, false], [32, true], [32, false]]) {
      const name = `Export 10,000 files of ${kib} KiB, with ${hasOwnLabels ? "a label each" : "one folder's label"}`;
      row(name, "cp and sha256sum", "ms", measureExport(5, kib << 10, hasOwnLabels), 1.5);
    }
  },

  /** None of this text holds a real marking, so everything found is a false alarm. */
  "false-alarms"() {
    const sysroot = run("rustc", ["--print", "sysroot"]).trim();
    const bodies = [
      ["Rust's standard library, with its documentation", join(sysroot, "lib/rustlib/src/rust/library"), /\.(rs|md)$/],
      ["Debian's licence and copyright files", "/usr/share/doc", /\/copyright$/],
      ["Crates' sources and Markdown", join(process.env.CARGO_HOME ?? join(process.env.HOME, ".cargo"), "registry/src"), /^(?!.*(markings|\/markgate-)).*\.(rs|md)$/],
    ];
    console.log("\n| Text | MB | False alarms | With `ambiguous: ignore` |\n|---|---|---|---|");
    for (const [name, root, pattern] of bodies.filter(([, root]) => existsSync(root))) {
      const files = readdirSync(root, { recursive: true }).map((path) => join(root, path)).filter((path) => pattern.test(path) && statSync(path, { throwIfNoEntry: false })?.isFile());
      const [counted, ignored] = ["count", "ignore"].map((ambiguous) => falseAlarms(files, ambiguous));
      console.log(`| ${name} | ${(counted.bytes / 1e6).toFixed(0)} | ${counted.alarms} | ${ignored.alarms} |`);
    }
  },
};

console.log(`${cpus().length} cores of ${cpus()[0].model}; markgate.wasm has ${statSync(join(ROOT, "dist/markgate.wasm")).size} bytes`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(sections)) await sections[name]();
