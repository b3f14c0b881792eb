// What the page needs to know of a query's text.

/** @typedef {{kind: string, text: string, start: number}} Token */

const TOKEN = new RegExp(
  [
    /(?<blank>\s+)/,
    /(?<comment>#.*)/,
    /(?<iri><[^<>"\s]*>)/,
    // A string that is still being typed ends with its line.
    /(?<string>"""[^]*?(?:"""|$)|'''[^]*?(?:'''|$)|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?)/,
    /(?<tag>@[\w-]*)/,
    /(?<variable>[?$][\p{L}\d_]+)/u,
    /(?<name>[\p{L}\d_-]*:(?:\.*(?:[\p{L}\d_:%-]|\\\S))*)/u,
    /(?<number>\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)/,
    /(?<word>[\p{L}_][\p{L}\d_]*)/u,
    /(?<symbol>[^])/,
  ].map((part) => part.source).join("|"),
  "gu",
);
const UPDATES = ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"];

/**
 * All the pieces of a text, with its blanks and comments.
 * @param {string} text
 * @returns {Token[]}
 */
export function pieces(text) {
  return [...text.matchAll(TOKEN)].map((match) => ({
    kind: Object.entries(match.groups ?? {}).find(([, own]) => own)?.[0] ?? "symbol",
    text: match[0],
    start: match.index,
  }));
}

/** @type {(text: string) => Token[]} */
export const tokens = (text) => pieces(text).filter(({ kind }) => kind !== "blank" && kind !== "comment");

/** @type {(token: Token | undefined) => string} */
export const keyword = (token) => (token?.kind === "word" ? token.text.toUpperCase() : "");

/**
 * The namespace of each prefix that a text declares.
 * @param {string} text
 * @returns {Map<string, string>}
 */
export function declared(text) {
  const all = tokens(text);
  const places = [...all.keys()].filter((at) => keyword(all[at]) === "PREFIX" && all[at + 2]?.kind === "iri");
  return new Map(places.map((at) => [all[at + 1].text.slice(0, -1), all[at + 2].text.slice(1, -1)]));
}

/** @type {(text: string) => string} Its first keyword after the declarations. */
export const form = (text) => tokens(text).map(keyword).find((it) => it && it !== "PREFIX" && it !== "BASE") ?? "";

/** @type {(text: string) => boolean} */
export const isUpdate = (text) => UPDATES.includes(form(text));

/**
 * Whether a `LIMIT` or an `OFFSET` may have left rows out of a result of this size.
 * @param {string} text
 * @param {number} rows
 * @returns {boolean}
 */
export function mayBeCut(text, rows) {
  const all = tokens(text);
  return all.some((token, at) => {
    const number = Number(all[at + 1]?.text);
    const isOfTheRows = form(text) === "SELECT" && !all.slice(at).some((it) => it.text === "}");
    return keyword(token) === "OFFSET" ? number > 0 : keyword(token) === "LIMIT" && (!isOfTheRows || rows >= number);
  });
}
