// A request's number decides its kind, and ends its path. So the client, the upstream and the log's reader share no state.

import { KINDS } from "./kinds.js";

const DECK = KINDS.flatMap((kind) => Array(kind.share).fill(kind));

/** A prime above the deck's size, so that stepping by it deals every card once, and spreads each kind out. */
const STRIDE = 7_649;

export const kindOf = (n) => DECK[(n * STRIDE) % DECK.length];

export function pathOf(n) {
  const { prefix, name } = kindOf(n);
  return `${prefix}/${name}/${n}`;
}

export const numberIn = (path) => parseInt(path.slice(path.lastIndexOf("/") + 1), 10);

export const valueFor = (value, n) => (typeof value === "function" ? value(n) : value);
