// Reads an answer, and shows it a page at a time. A term is only ever set as text.

/** @import {Names} from "./names.js" */

/** @typedef {{columns: string[], rows: string[][], isCut: boolean}} Answer Terms are in N-Triples syntax. */

const PAGE = 50;
/** More rows than this are for a download. */
const MAX_ROWS = 100_000;
const LITERAL = /^"(.*)"(?:(@[\w-]+)|\^\^<(.*)>)?$/s;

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
 * @param {HTMLElement} cell
 * @param {string} term
 * @param {Names} names
 */
function fill(cell, term, names) {
  const literal = LITERAL.exec(term);
  cell.title = term;
  if (literal) {
    const note = Object.assign(document.createElement("span"), { className: "muted" });
    note.textContent = literal[2] ?? (literal[3] ? names.short(literal[3]) : "");
    cell.append(JSON.parse(`"${literal[1]}"`), " ", note);
  } else {
    cell.className = "iri";
    cell.textContent = term.startsWith("<") ? names.short(term.slice(1, -1)) : term;
  }
}

export class Table {
  /**
   * @param {HTMLTableElement} table
   * @param {{previous: HTMLButtonElement, next: HTMLButtonElement, place: HTMLElement}} pager
   * @param {Names} names
   */
  constructor(table, pager, names) {
    this.table = table;
    this.pager = pager;
    this.names = names;
  }

  /**
   * @param {Answer} answer
   * @param {number} [first] The number of the page's first row, from 0.
   */
  show(answer, first = 0) {
    const { previous, next, place } = this.pager;
    const rows = answer.rows.slice(first, first + PAGE);
    this.table.replaceChildren();
    const head = this.table.createTHead().insertRow();
    for (const name of ["", ...answer.columns]) head.appendChild(document.createElement("th")).textContent = name;
    const body = this.table.createTBody();
    rows.forEach((terms, at) => {
      const row = body.insertRow();
      row.insertCell().textContent = String(first + at + 1);
      for (const term of terms) fill(row.insertCell(), term, this.names);
    });
    [previous.disabled, next.disabled] = [first === 0, first + PAGE >= answer.rows.length];
    previous.onclick = () => this.show(answer, first - PAGE);
    next.onclick = () => this.show(answer, first + PAGE);
    place.textContent = rows.length ? `Rows ${first + 1} to ${first + rows.length}` : "";
  }
}
