// The ontology's prefixes and names.

import { declared } from "./sparql.js";

/**
 * @typedef {object} Vocabulary What `/names` gives.
 * @property {Record<string, string>} prefixes
 * @property {string[]} classes
 * @property {string[]} properties
 * @property {string | null} example The class with the most members.
 * @property {Record<string, number>} stated How many triples each class and property has.
 * @property {{name: string, text: string}[]} queries
 * @property {boolean} writable
 * @property {boolean} token Whether a write needs one.
 *
 * @typedef {{text: string, kind: string}} Choice
 */

const KEYWORDS = `SELECT DISTINCT WHERE FILTER OPTIONAL UNION MINUS NOT EXISTS BIND VALUES GROUP HAVING ORDER BY ASC DESC
  LIMIT OFFSET CONSTRUCT DESCRIBE ASK PREFIX BASE AS IN A TRUE FALSE GRAPH FROM NAMED UNDEF INSERT DELETE DATA WITH USING
  COUNT SUM MIN MAX AVG CONTAINS STRSTARTS REGEX BOUND STR LANG IF IRI`.split(/\s+/);
const RDFS = "http://www.w3.org/2000/01/rdf-schema#";
const USUAL = ["http://www.w3.org/1999/02/22-rdf-syntax-ns#type", "http://www.w3.org/2002/07/owl#sameAs"].concat(
  ["label", "comment", "subClassOf", "subPropertyOf"].map((name) => RDFS + name),
);
const LOCAL_NAME = /^([\p{L}\d_]([\p{L}\d_.-]*[\p{L}\d_-])?)?$/u;
const MAX_CHOICES = 12;

/** @type {(word: string) => boolean} */
export const isKeyword = (word) => KEYWORDS.includes(word.toUpperCase());

/** The names as one query may write them. Its own prefixes come first. */
export class Names {
  /**
   * @param {Vocabulary} vocabulary
   * @param {string} query
   */
  constructor(vocabulary, query) {
    this.vocabulary = vocabulary;
    this.own = declared(query);
    this.prefixes = new Map([...this.own, ...Object.entries(vocabulary.prefixes).filter(([it]) => !this.own.has(it))]);
  }

  /**
   * An IRI as a prefixed name, if it has one.
   * @param {string} iri
   * @param {string} [start] What that name must start with.
   * @returns {string}
   */
  written(iri, start = "") {
    for (const [prefix, namespace] of this.prefixes) {
      const local = iri.slice(namespace.length);
      if (iri.startsWith(namespace) && `${prefix}:`.startsWith(start) && LOCAL_NAME.test(local)) return `${prefix}:${local}`;
    }
    return `<${iri}>`;
  }

  /**
   * The same for a reader, who needs only the end of an IRI with no prefix.
   * @param {string} iri
   * @returns {string}
   */
  short(iri) {
    const name = this.written(iri);
    return name.startsWith("<") ? iri.replace(/^[a-z]+:\/\/.+([/#][^/#]+\/?)$/, "…$1") : name;
  }

  /**
   * The names that a word may be the start of, and then those that have it inside.
   * @param {string} word
   * @returns {Choice[]}
   */
  complete(word) {
    const colon = word.indexOf(":") + 1;
    const [prefix, local] = [word.slice(0, colon), word.slice(colon).toLowerCase()];
    /** @type {(iris: string[], kind: string) => Choice[]} */
    const named = (iris, kind) =>
      iris.filter((iri) => iri.toLowerCase().includes(local)).map((iri) => ({ text: this.written(iri, prefix), kind }));
    const all = [
      ...named(this.vocabulary.classes, "class"),
      ...named([...new Set([...this.vocabulary.properties, ...USUAL])], "property"),
      ...KEYWORDS.map((text) => ({ text, kind: "keyword" })),
    ];
    /** @type {(choice: Choice) => number} */
    const place = ({ text }) => text.slice(text.indexOf(":") + 1).toLowerCase().indexOf(local);
    const found = all.filter((choice) => choice.text.startsWith(prefix) && place(choice) >= 0);
    found.sort((a, b) => Math.sign(place(a)) - Math.sign(place(b)) || a.text.length - b.text.length);
    return found.slice(0, MAX_CHOICES);
  }

  /**
   * The line that declares a name's prefix, unless the query has one.
   * @param {string} name
   * @returns {string}
   */
  declaration(name) {
    const prefix = name.slice(0, name.indexOf(":"));
    const namespace = name.includes(":") && !this.own.has(prefix) && this.prefixes.get(prefix);
    return namespace ? `PREFIX ${prefix}: <${namespace}>\n` : "";
  }

  /**
   * A query for the matches of a pattern about one IRI.
   * @param {string} iri
   * @param {(name: string) => string} pattern
   * @returns {string}
   */
  query(iri, pattern) {
    const name = this.written(iri);
    return `${this.declaration(name)}SELECT * WHERE {\n  ${pattern(name)}\n}\nLIMIT 1000\n`;
  }
}
