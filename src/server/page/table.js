// Shows an answer a page at a time. A term is only ever set as text.

/** @import {Answer} from "./client.js" */

import { bound, literal } from "./client.js";

/**
 * @typedef {object} View
 * @property {(iri: string) => string} short
 * @property {(iri: string) => string} about The address of all that is known of a term.
 * @property {((row: Map<string, string>) => void) | null} prove
 */

const PAGE = 50;

/**
 * @param {HTMLElement} cell
 * @param {string} term
 * @param {View} view
 */
function fill(cell, term, { short, about }) {
  const [value, iri] = [literal(term), term.slice(1, -1)];
  cell.title = term;
  if (value) {
    const textContent = value.language ? `@${value.language}` : value.datatype ? short(value.datatype) : "";
    cell.append(value.text, " ", Object.assign(document.createElement("span"), { className: "muted", textContent }));
  } else if (term.startsWith("<")) {
    cell.append(Object.assign(document.createElement("a"), { textContent: short(iri), href: about(iri) }));
  } else {
    cell.textContent = term;
  }
}

export class Table {
  /**
   * @param {HTMLTableElement} table
   * @param {HTMLButtonElement[]} buttons For the first, the previous, the next and the last page.
   * @param {HTMLElement} place
   */
  constructor(table, buttons, place) {
    this.table = table;
    this.buttons = buttons;
    this.place = place;
  }

  /**
   * @param {Answer} answer
   * @param {View} view
   * @param {number} [first] The number of the page's first row, from 0.
   */
  show(answer, view, first = 0) {
    const [rows, { prove }] = [answer.rows.slice(first, first + PAGE), view];
    const iris = [...new Set(rows.flat())].filter((term) => term.startsWith("<")).map((term) => term.slice(1, -1));
    const names = iris.map(view.short);
    /** @type {(iri: string) => string} No two IRIs of a page look alike. */
    const short = (iri) => (names.indexOf(view.short(iri)) === names.lastIndexOf(view.short(iri)) ? view.short(iri) : iri);
    this.table.replaceChildren();
    const head = this.table.createTHead().insertRow();
    for (const name of [...(prove ? [""] : []), "", ...answer.columns]) {
      head.appendChild(document.createElement("th")).textContent = name;
    }
    const body = this.table.createTBody();
    rows.forEach((terms, at) => {
      const row = body.insertRow();
      Object.assign(row.insertCell(), { className: "narrow", textContent: String(first + at + 1) });
      if (prove) {
        const onclick = () => prove(bound(answer.columns, terms));
        const button = Object.assign(document.createElement("button"), { className: "why", textContent: "why?", onclick });
        Object.assign(row.insertCell(), { className: "narrow" }).append(button);
      }
      for (const term of terms) fill(row.insertCell(), term, { ...view, short });
    });
    const last = Math.max(0, Math.ceil(answer.rows.length / PAGE) - 1) * PAGE;
    [0, Math.max(0, first - PAGE), Math.min(last, first + PAGE), last].forEach((to, at) => {
      Object.assign(this.buttons[at], { disabled: to === first, hidden: !last, onclick: () => this.show(answer, view, to) });
    });
    this.place.textContent = last ? `Rows ${[first + 1, first + rows.length].map((it) => it.toLocaleString("en")).join(" to ")}` : "";
  }
}
