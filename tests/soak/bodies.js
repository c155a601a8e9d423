// What the upstream sends, and what the caller, who is cleared for CONFIDENTIAL, must get of it.

/** This word is in all that the caller may not read, and in nothing else. */
export const CANARY = "canary";

export const readable = (n) => `{"classification":"C","id":${n}}`;

/** Each has a label of its own, so that a cache of labels that is never trimmed would show. */
export const secret = (n) => `{"text":"${CANARY}","classification":"TS//SI-${n}"}`;

export const list = (n) => `[${readable(n)},${secret(n)}]`;

/** No rule names `debug`. */
export const cases = (entities) => `{"cases":[${entities}],"debug":"${CANARY}","next":2}`;
export const filteredCases = (entities) => `{"cases":[${entities}],"next":2}`;

const MARKED = 'data-markgate="CONFIDENTIAL" data-color="#0033a0"';
const TAGS = `<link rel="stylesheet" href="/.markgate/frame.css?v=HASH" ${MARKED}><script src="/.markgate/frame.js?v=HASH" ${MARKED} data-lowest="UNCLASSIFIED"></script>`;
export const page = (text) => `<!doctype html><html><head><title>Tides</title></head><body>${text}</body></html>`;
export const injectedPage = (text) => page(text).replace("</title>", `</title>${TAGS}`);

/** The tags name their files by a hash, which changes from build to build. */
export const withoutHashes = (body) => body.replace(/\?v=[0-9a-f]+"/g, '?v=HASH"');

/** Cuts text into chunks of one size. */
export const inChunks = (text, size) => text.match(new RegExp(`[^]{1,${size}}`, "g"));

// Each large body is over 100 KB after filtering, which is more than any small buffer or window. No two of its parts are alike.
const numbers = Array.from({ length: 250 }, (_, n) => n);
const filler = "It is at the TOP of the tide. ".repeat(14);
const long = (n) => `{"classification":"C","id":${n},"text":"${filler}"}`;
const kept = numbers.map(long);
const mixed = numbers.flatMap((n) => [secret(n), long(n)]);
const prose = numbers.map((n) => `${n} ${filler}`).join("\n");

export const LARGE = {
  cases: { sent: cases(mixed), delivered: filteredCases(kept) },
  // The last record has no line end, so it is held until the body's end.
  records: { sent: mixed.join("\n"), delivered: kept.join("\n") },
  text: { sent: prose, delivered: prose },
  page: { sent: page(prose), delivered: injectedPage(prose) },
  item: JSON.stringify({ classification: "C", text: prose }),
};
