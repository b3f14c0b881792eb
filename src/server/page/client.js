// Speaks to the server.

/** @typedef {{columns: string[], rows: string[][], isCut: boolean}} Answer Terms are in N-Triples syntax. */

export const ROWS = "text/tab-separated-values";
export const TRIPLES = "application/n-triples";
/** More rows than this are for a download. */
const MAX_ROWS = 100_000;

/**
 * Sends a form, and fails with the server's message unless all is well.
 * @param {string} path
 * @param {Record<string, string>} fields
 * @param {Record<string, string>} headers
 * @param {AbortSignal} [signal]
 * @returns {Promise<Response>}
 */
export async function post(path, fields, headers, signal) {
  const response = await fetch(path, { method: "POST", headers, body: new URLSearchParams(fields), signal });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * Reads tab-separated rows, or N-Triples.
 * @param {Response} response
 * @returns {Promise<Answer>}
 */
export async function read(response) {
  const reader = (response.body ?? new ReadableStream()).pipeThrough(new TextDecoderStream()).getReader();
  /** @type {string[]} */
  let lines = [];
  let rest = "";
  while (lines.length <= MAX_ROWS + 1) {
    const { done, value } = await reader.read();
    if (done) break;
    lines = lines.concat((rest + value).split("\n"));
    rest = lines.pop() ?? "";
  }
  await reader.cancel();
  const isGraph = response.headers.get("content-type")?.includes("n-triples");
  const head = isGraph ? "subject\tpredicate\tobject" : (lines.shift() ?? "");
  if (head === "true" || head === "false") return { columns: ["answer"], rows: [[head]], isCut: false };
  /** @type {(line: string) => string[]} */
  const terms = (line) => (isGraph ? (/^(\S+) (\S+) (.*) \.$/s.exec(line) ?? []).slice(1) : line.split("\t"));
  return { columns: head.split("\t"), rows: lines.slice(0, MAX_ROWS).map(terms), isCut: lines.length > MAX_ROWS };
}

/**
 * @param {string} term
 * @returns {{text: string, language?: string, datatype?: string} | null}
 */
export function literal(term) {
  const parts = /^(".*")(?:@([\w-]+)|\^\^<(.*)>)?$/s.exec(term);
  return parts && { text: JSON.parse(parts[1]), language: parts[2], datatype: parts[3] };
}

/** @type {(columns: string[], terms: string[]) => Map<string, string>} The term of each variable that has one. */
export const bound = (columns, terms) => new Map(terms.flatMap((term, at) => (term ? [[columns[at], term]] : [])));
