// `markgate postgres sync`.

import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { KEYS, file, markgate, policy, until } from "../support/cli.js";
import { american, useEnvoy } from "../support/envoy.js";
import { certificate } from "../support/issuer.js";
import { FORWARD, startPostgres, subjectOf } from "./database.js";

const POLICY = policy({ version: 2, forward: FORWARD });
const NEXT = policy({ version: 2, forward: { key_env: "MARKGATE_SIGNING_KEY", key_id: "f2" } });
const REPORTS = String.raw`CREATE TABLE reports (id integer, classification text);
  INSERT INTO reports VALUES (1, 'U'), (2, 'SEKRET'), (3, 'SEKRET'), (4, NULL), (5, E'S\t//NF'), (6, E'x\n\\.\n\x1b[2J'), (7, repeat('U ', 9000));`;

describe("postgres sync", () => {
  const [envoy, nextEnvoy] = [useEnvoy(POLICY), useEnvoy(NEXT)];
  const tls = certificate();
  let postgres;
  before(async () => (postgres = await startPostgres({ tls, settings: { log_statement: "all" } })));
  after(() => postgres?.stop());

  const sync = (url, args = [], env = {}) => markgate(["postgres", "sync", `--policy=${file(POLICY)}`, `--url=${url}`, ...args], { env });
  function guarded(schema = REPORTS) {
    const database = postgres.create(schema);
    database.guard(POLICY, "--table=reports");
    return database;
  }

  it("registers what it can read, and lists the rest as harmless text", async () => {
    const database = guarded();
    const { status, stdout } = sync(database.url("owner"));
    assert.equal(status, 0);
    assert.match(stdout, /Registered labels: 2, of which 2 new/);
    for (const line of [/"SEKRET" in public.reports \(rows that nobody sees: 2\): .*SECRET/, /null in public.reports/, /longer than 2000 bytes/]) assert.match(stdout, line);
    assert.doesNotMatch(stdout, /\x1b/);
    assert.deepEqual(await database.ids(await subjectOf(envoy, american("S"))), [1, 5]);
  });

  it("keeps the labels that it was given, and fails for one that it cannot read", async () => {
    const database = guarded();
    assert.equal(sync(database.url("owner"), ["C//NF", "nonsense"]).status, 1);
    const { labels, new_labels } = database.sync(POLICY);
    assert.deepEqual([labels, new_labels], [3, 0]);
    assert.equal((await database.as(await subjectOf(envoy, american("S")), "INSERT INTO reports VALUES (9, 'C//NF')")).rowCount, 1);
  });

  it("warns of a registered label that the scheme no longer reads", () => {
    const database = guarded();
    database.sync(POLICY, "S//XYZZY");
    const { warnings } = database.sync({ ...POLICY, scheme: { levels: [{ name: "U" }] } });
    assert.match(warnings.join("\n"), /the label "S\/\/XYZZY" is no longer registered/);
  });

  it("takes both keys until the old one is retired, and lets neither reach the server's log", async () => {
    const database = guarded();
    const seen = async () => [(await database.ids(await subjectOf(envoy, american("U")))).length, (await database.ids(await subjectOf(nextEnvoy, american("U")))).length];
    database.sync(POLICY);
    assert.deepEqual(await seen(), [1, 0]);
    assert.deepEqual([database.sync(NEXT).key_ids, await seen()], [["f1", "f2"], [1, 1]]);
    assert.deepEqual(database.psql("postgres", "SELECT attname FROM pg_stats WHERE tablename = 'keys'").rows, ["id"]);
    assert.deepEqual([database.sync(NEXT, "--retire=f1").key_ids, await seen()], [["f2"], [0, 1]]);
    assert.deepEqual([database.sync({ ...POLICY, forward: { ...FORWARD, key_id: "f2" } }).replaced_key, await seen()], [true, [1, 0]]);
    await until("the log", () => postgres.log().includes("COPY new_key"));
    for (const form of ["utf8", "hex"]) assert.ok(!postgres.log().includes(Buffer.from(KEYS.MARKGATE_SUBJECT_KEY).toString(form)));
  });

  it("shows nothing to a proxy whose scheme is not the database's, and says what to run", async () => {
    const database = guarded();
    database.sync({ ...POLICY, scheme: "us-ladder" });
    await assert.rejects(database.ids(await subjectOf(envoy, american("S"))), /another scheme.*markgate postgres sync/);
  });

  it("connects with TLS as the URL asks", () => {
    const database = guarded();
    database.psql("postgres", "CREATE ROLE remote LOGIN PASSWORD 'invented' IN ROLE owner");
    const connect = (query) => sync(`${database.url("remote:invented")}?${query}`);
    for (const query of ["", "sslmode=require", `sslmode=verify-full&sslrootcert=${tls.cert}`]) assert.equal(connect(query).status, 0, query);
    assert.match(connect(`sslmode=verify-full&sslrootcert=${certificate().cert}`).stderr, /certificate verify failed/);
    assert.match(connect("sslmode=disable").stderr, /no encryption/);
    database.psql("postgres", "DROP ROLE remote");
  });

  for (const [name, attempt, message] of [
    ["a database without the schema", () => sync(postgres.create().url("owner")), /first run in it what `markgate postgres sql` prints/],
    ["the application's role", () => sync(guarded().url("app")), /connect as the role that owns the schema/],
    ["a short key", () => sync(guarded().url("owner"), [], { MARKGATE_SUBJECT_KEY: "hunter2" }), /too short/],
    ["a URL that cannot be read", () => sync(`postgresql://owner:hunter2%zz@127.0.0.1:${postgres.port}/x`), /percent-encoded/],
    ["retiring a key that is not there", () => sync(guarded().url("owner"), ["--retire=f11"]), /no such key/],
    ["retiring the key in use", () => sync(guarded().url("owner"), ["--retire=f1"]), /the policy's own key/],
  ]) {
    it(`names the cause for ${name}`, () => {
      const { status, stderr } = attempt();
      assert.match(stderr, message);
      assert.deepEqual([status, stderr.includes("hunter2")], [2, false]);
    });
  }

  it("warns of each way round the rules, and of no other", () => {
    const database = guarded(`${REPORTS} CREATE VIEW safe AS TABLE reports`);
    database.psql("postgres", "CREATE VIEW invoked WITH (security_invoker = on) AS TABLE reports");
    const usual = database.sync(POLICY).warnings;
    assert.deepEqual(usual.map((warning) => warning.split(" ").slice(2, 4).join(" ")), ["owner can", "owner owns", "postgres is"]);
    database.psql("postgres", `CREATE ROLE reporter BYPASSRLS; CREATE ROLE intern LOGIN IN ROLE reporter;
      CREATE VIEW everything AS TABLE reports; CREATE MATERIALIZED VIEW copied AS TABLE invoked; CREATE PUBLICATION feed FOR ALL TABLES;
      CREATE FUNCTION total() RETURNS bigint SECURITY DEFINER RETURN (SELECT count(*) FROM reports);
      CREATE TABLE child () INHERITS (reports); CREATE POLICY own ON reports USING (id > 1);
      ALTER TABLE reports ADD compartments text[], DISABLE TRIGGER markgate_relabel`);
    const found = database.sync(POLICY).warnings.filter((warning) => !usual.includes(warning));
    const expected = [/reporter has BYPASSRLS/, /intern can become reporter/, /everything reads/, /view public.copied/, /feed sends out every row/, /feed sends out the keys/, /function public.total/, /child shares rows/, /all that own would/, /column compartments/, /is off on/];
    for (const pattern of expected) assert.match(found.join("\n"), pattern);
    assert.equal(found.length, expected.length, found.join("\n"));
  });
});
