// From a row to the facts that could explain it: its query's triple patterns, with its terms in them.

/** @import {Token} from "./sparql.js" */

import { declared, form, keyword, tokens } from "./sparql.js";

/** The most ways through a query's unions that are tried. */
const MAX_WAYS = 16;
const TESTS = ["FILTER", "BIND", "MINUS", "VALUES"];
const AGGREGATES = ["COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT", "GROUP"];

/**
 * Whether the rows of a query are matches of its patterns.
 * @param {string} query
 * @returns {boolean}
 */
export function hasProofs(query) {
  const words = tokens(query).map(keyword);
  const isPlain = !words.some((it) => [...AGGREGATES, "GRAPH", "FROM"].includes(it));
  if (!isPlain || !["SELECT", "ASK"].includes(form(query)) || words.filter((it) => it === "SELECT").length > 1) return false;
  const patterns = tokens(facts(query, new Map()).join("\n"));
  return !patterns.some(({ text }, at) => ["*", "?", "|", "!"].includes(text) || (text === "+" && patterns[at + 1]?.kind !== "number"));
}

/** @type {(query: string) => Token[]} Each variable is spelt with `?`. */
const spelt = (query) => tokens(query).map((it) => (it.kind === "variable" ? { ...it, text: `?${it.text.slice(1)}` } : it));

/**
 * A query for one match behind a row, with the variables that the row lacks and that are tested, listed or computed with.
 * There is none if the row has them all.
 * @param {string} query
 * @param {string[]} columns
 * @param {Map<string, string>} row
 * @returns {string | null}
 */
export function witness(query, columns, row) {
  const all = spelt(query);
  const first = all.findIndex((it) => ["SELECT", "ASK"].includes(keyword(it)));
  const start = all.findIndex((it) => it.text === "{");
  const end = past(all, start, "{");
  const selected = all.slice(first + 1, start).filter((it) => !["DISTINCT", "REDUCED", "WHERE"].includes(keyword(it)));
  const tests = all.flatMap((it, at) => (TESTS.includes(keyword(it)) ? all.slice(at, pastTest(all, at)) : []));
  const hidden = [...selected, ...tests].filter((it) => it.kind === "variable" && !columns.includes(it.text));
  if (!hidden.length || selected[0]?.text === "*") return null;
  /** @type {(part: Token[]) => string} */
  const text = (part) => (part.length ? query.slice(part[0].start, part[part.length - 1].start + part[part.length - 1].text.length) : "");
  const table = all.findIndex((it, at) => at >= end && keyword(it) === "VALUES");
  const filters = (form(query) === "ASK" ? [] : columns).map((name) => {
    const term = row.get(name);
    return `FILTER(${!term ? `!BOUND(${name})` : term.startsWith("_:") ? `isBlank(${name})` : `sameTerm(${name}, ${term})`})`;
  });
  const wider = `SELECT DISTINCT ${[...new Set(hidden.map((it) => it.text))].join(" ")} ${text(selected)}`;
  const inner = `${wider} ${text(all.slice(start, end))} ${table < 0 ? "" : text(all.slice(table))}`;
  return `${text(all.slice(0, first))}\nSELECT * { { ${inner} } ${filters.join(" ")} } LIMIT 1`;
}

/**
 * The place after the bracket that closes the first one from a place on.
 * @param {Token[]} all
 * @param {number} at
 * @param {string} opening
 * @returns {number}
 */
function past(all, at, opening) {
  while (at < all.length && !opening.includes(all[at].text)) at++;
  for (let depth = 0; at < all.length; ) {
    const { text } = all[at++];
    depth += Number(text === "{" || text === "(") - Number(text === "}" || text === ")");
    if (!depth) break;
  }
  return at;
}

/** @type {(all: Token[], at: number) => number} The place after one of the `TESTS`. */
const pastTest = (all, at) => past(all, at, keyword(all[at]) === "VALUES" ? "{" : "({");

/**
 * The triple patterns of each way through the inside of a group.
 * @param {Token[]} all
 * @param {Map<string, string>} row
 * @param {(token: Token) => string} spell
 * @returns {string[][]}
 */
function ways(all, row, spell) {
  let [found, triples] = [/** @type {string[][]} */ ([[]]), ""];
  /** @type {(others: string[][]) => void} */
  const join = (others) => {
    const own = triples.replace(/^[\s.]+|[\s.]+$/g, "");
    found = found.flatMap((way) => others.map((other) => [...way, own, ...other].filter(Boolean))).slice(0, MAX_WAYS);
    triples = "";
  };
  for (let at = 0; at < all.length; ) {
    const word = keyword(all[at]);
    if (TESTS.includes(word)) {
      at = pastTest(all, at);
      join([[]]);
    } else if (word === "OPTIONAL" || all[at].text === "{") {
      const [before, sides] = [all.slice(0, at), /** @type {Token[][]} */ ([])];
      do {
        const start = all.findIndex((it, place) => place >= at && it.text === "{");
        at = past(all, start, "{");
        sides.push(all.slice(start + 1, at - 1));
      } while (keyword(all[at]) === "UNION");
      const hasMatched = sides[0].some(({ text }) => row.has(text) && !before.some((it) => it.text === text));
      join(word === "OPTIONAL" && !hasMatched ? [[]] : sides.flatMap((side) => ways(side, row, spell)));
    } else {
      const isApart = all[at].start > (all[at - 1]?.start ?? 0) + (all[at - 1]?.text.length ?? 0);
      triples += (isApart ? " " : "") + spell(all[at++]);
    }
  }
  join([[]]);
  return found;
}

/**
 * @param {string} query
 * @param {Map<string, string>} row The term of each variable that has one, in N-Triples syntax.
 * @returns {string[]}
 */
export function facts(query, row) {
  const all = spelt(query);
  const prologue = [...declared(query)].map(([prefix, namespace]) => `PREFIX ${prefix}: <${namespace}>\n`).join("");
  /** @type {(token: Token) => string} A blank node cannot be named, so it stays a variable. */
  const spell = ({ text }) => (row.get(text)?.startsWith("_:") === false ? ` ${row.get(text)} ` : text);
  const start = all.findIndex((it) => it.text === "{");
  const found = ways(all.slice(start + 1, past(all, start, "{") - 1), row, spell);
  return found.filter((way) => way.length).map((way) => prologue + way.join(" .\n"));
}
