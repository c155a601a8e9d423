// The kinds of request. Where a value is a function, it is one of the request's number.
//
// share:    how many of each thousand requests
// request:  what it has beside its path, and how the client behaves
// upstream: its answer to each method. Any other method must not reach it
// expect:   a whole response with this `status`, `banner` and `body`; a `refusal` with this status; or one of the `statuses`, however it ends

import { CANARY, LARGE, cases, filteredCases, inChunks, injectedPage, list, page, readable, secret } from "./bodies.js";

const HTML = "text/html";
const NDJSON = "application/x-ndjson";
const TEXT = "text/plain";
const NAVIGATION = { accept: HTML, "sec-fetch-dest": "document", "sec-fetch-mode": "navigate" };
const SLOW = { useHttp2: true, readsSlowly: true };
const ABORTED_EVENTS = /^data: "Fine\."\n\nevent: error\ndata: \{.*"markgate_abort".*\}\n\nevent: markgate\.abort\ndata: \{"request_id":"[\w-]+"\}\n\n$/;

const write = (method, body) => ({ method, headers: { "content-type": "application/json" }, body });
const confidential = (body) => ({ status: 200, banner: "CONFIDENTIAL", body });
const unclassified = (body) => ({ status: 200, banner: "UNCLASSIFIED", body });

const VERSION_1 = {
  "plain-text": {
    share: 120,
    prefix: "/text",
    upstream: { GET: (n) => ({ type: TEXT, body: `Plain text ${n}.` }) },
    expect: (n) => unclassified(`Plain text ${n}.`),
  },
  list: {
    share: 130,
    prefix: "/json",
    upstream: { GET: (n) => ({ body: list(n) }) },
    expect: (n) => confidential(`[${readable(n)}]`),
  },
  gate: { share: 120, prefix: "/gate", expect: { refusal: 403 } },
  "bad-marking": { share: 40, prefix: "/text", request: { headers: { "x-classification": "\xa1\xb1" } }, expect: { refusal: 403 } },
  "ambiguous-path": { share: 30, prefix: "/json;x", expect: { refusal: 400 } },
  "broken-json": {
    share: 30,
    prefix: "/json",
    upstream: { GET: (n) => ({ body: list(n).slice(0, -1) }) },
    expect: { refusal: 502 },
  },
  spill: {
    share: 30,
    prefix: "/text",
    upstream: { GET: { type: TEXT, body: `Fine. (TS//SI//NF) ${CANARY}` } },
    expect: { refusal: 502 },
  },
  "spill-in-events": {
    share: 30,
    prefix: "/text",
    upstream: { GET: { type: "text/event-stream", body: `data: "Fine."\n\ndata: "(S//NF) ${CANARY}"\n\n` } },
    expect: unclassified(ABORTED_EVENTS),
  },
  post: {
    share: 30,
    prefix: "/json",
    request: (n) => write("POST", readable(n)),
    upstream: { POST: (n) => ({ body: list(n) }) },
    expect: (n) => confidential(`[${readable(n)}]`),
  },
  "broken-post": { share: 30, prefix: "/json", request: write("POST", '{"classification":'), expect: { refusal: 400 } },
  "upstream-resets": {
    share: 5,
    prefix: "/json",
    upstream: { GET: (n) => ({ chunks: [list(n).slice(0, -9)], afterwards: "resets" }) },
    expect: { statuses: [502, 503, 0] },
  },
  "client-leaves": {
    share: 5,
    prefix: "/text",
    request: { leaves: true },
    upstream: { GET: { type: TEXT, chunks: ["Waiting at the TOP"], afterwards: "waits" } },
    expect: { statuses: [200] },
  },
};

const unaccounted = {
  prefix: "/cases",
  query: "?page=1",
  upstream: { GET: (n) => ({ headers: { "x-debug": CANARY }, body: cases([readable(n), secret(n)]) }) },
  expect: (n) => confidential(filteredCases([readable(n)])),
};

const VERSION_2 = {
  unaccounted: { ...unaccounted, share: 160 },
  "unaccounted-http2": { ...unaccounted, share: 10, request: { useHttp2: true } },
  "replaced-error": {
    share: 40,
    prefix: "/cases",
    upstream: { GET: { status: 409, headers: { "x-debug": CANARY }, body: `{"detail":"${CANARY}"}` } },
    expect: { refusal: 409 },
  },
  "other-parameter": { share: 45, prefix: "/cases", query: "?page=1&search=tides", expect: { refusal: 400 } },
  "stored-allowed": {
    share: 25,
    prefix: "/items",
    request: (n) => write("PATCH", `{"title":"Tides ${n}"}`),
    upstream: { GET: (n) => ({ body: readable(n) }), PATCH: (n) => ({ body: readable(n) }) },
    expect: (n) => confidential(readable(n)),
  },
  "stored-above": {
    share: 25,
    prefix: "/items",
    request: (n) => write("PUT", readable(n)),
    upstream: { GET: (n) => ({ body: secret(n) }) },
    expect: { refusal: 403 },
  },
  "stored-above-delete": {
    share: 10,
    prefix: "/items",
    request: { method: "DELETE" },
    upstream: { GET: (n) => ({ body: secret(n) }) },
    expect: { refusal: 403 },
  },
  page: {
    share: 60,
    prefix: "/pages",
    request: { headers: NAVIGATION },
    upstream: { GET: (n) => ({ type: HTML, body: page(n) }) },
    expect: (n) => confidential(injectedPage(n)),
  },
  "split-page": {
    share: 10,
    prefix: "/pages",
    request: { headers: NAVIGATION },
    upstream: { GET: (n) => ({ type: HTML, chunks: inChunks(page(n), 20 + (n % 29)) }) },
    expect: (n) => confidential(injectedPage(n)),
  },
  "slow-chunked-cases": {
    share: 1,
    prefix: "/cases",
    request: SLOW,
    upstream: { GET: { chunks: inChunks(LARGE.cases.sent, 40_000) } },
    expect: confidential(LARGE.cases.delivered),
  },
  "slow-chunked-records": {
    share: 1,
    prefix: "/records",
    request: SLOW,
    upstream: { GET: { type: NDJSON, chunks: inChunks(LARGE.records.sent, 40_000) } },
    expect: { status: 200, banner: "SECRET", body: LARGE.records.delivered },
  },
};

const largeCases = {
  share: 1,
  prefix: "/cases",
  upstream: { GET: { body: LARGE.cases.sent } },
  expect: confidential(LARGE.cases.delivered),
};
const largeRecords = {
  share: 1,
  prefix: "/records",
  upstream: { GET: { type: NDJSON, body: LARGE.records.sent } },
  expect: { status: 200, banner: "SECRET", body: LARGE.records.delivered },
};
const largeText = {
  share: 1,
  prefix: "/text",
  upstream: { GET: { type: TEXT, body: LARGE.text.sent } },
  expect: unclassified(LARGE.text.delivered),
};
const largePage = {
  share: 1,
  prefix: "/pages",
  request: { headers: NAVIGATION },
  upstream: { GET: { type: HTML, body: LARGE.page.sent } },
  expect: confidential(LARGE.page.delivered),
};
const largeChunks = { GET: { type: HTML, chunks: inChunks(LARGE.page.sent, 40_000) } };

const SMALL_BUFFERS = {
  "large-cases": largeCases,
  "large-records": largeRecords,
  "large-text": largeText,
  "large-page": largePage,
  "large-chunked-page": { ...largePage, upstream: largeChunks },
  "large-write": {
    share: 1,
    prefix: "/items",
    request: write("PUT", LARGE.item),
    upstream: { GET: { body: LARGE.item }, PUT: (n) => ({ body: readable(n) }) },
    expect: (n) => confidential(readable(n)),
  },
  "does-not-fit": { ...largeCases, upstream: { GET: { chunks: inChunks(LARGE.cases.sent, 40_000) } }, expect: { statuses: [500] } },
  "slow-cases": { ...largeCases, request: SLOW },
  "slow-records": { ...largeRecords, request: SLOW },
  "slow-text": { ...largeText, request: SLOW },
  "slow-page": { ...largePage, request: { ...SLOW, headers: NAVIGATION } },
  "slow-chunked-page": { ...largePage, request: { ...SLOW, headers: NAVIGATION }, upstream: largeChunks },
  "client-cancels": { ...largeRecords, request: { useHttp2: true, leaves: true }, expect: { statuses: [200] } },
};

const on = (listener, kinds) => Object.entries(kinds).map(([name, kind]) => ({ name, listener, query: "", request: {}, ...kind }));

export const KINDS = [...on("v1", VERSION_1), ...on("v2", VERSION_2), ...on("small", SMALL_BUFFERS)];
