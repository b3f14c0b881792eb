// The ontology's prefixes and names.

/**
 * @typedef {object} Vocabulary What `/names` gives.
 * @property {Record<string, string>} prefixes
 * @property {string[]} classes
 * @property {string[]} properties
 * @property {string | null} example The class with the most members.
 *
 * @typedef {{text: string, kind: string}} Choice
 */

const KEYWORDS = `SELECT DISTINCT WHERE FILTER OPTIONAL UNION MINUS EXISTS BIND VALUES GROUP HAVING
  ORDER LIMIT OFFSET CONSTRUCT DESCRIBE PREFIX COUNT CONTAINS STRSTARTS REGEX BOUND`.split(/\s+/);
const USUAL = ["rdf:type", "rdfs:label", "rdfs:comment", "rdfs:subClassOf", "rdfs:subPropertyOf", "owl:sameAs"];
const LOCAL_NAME = /^([\p{L}\d_]([\p{L}\d_.-]*[\p{L}\d_-])?)?$/u;
const MAX_CHOICES = 12;

export class Names {
  /** @param {Vocabulary} vocabulary */
  constructor(vocabulary) {
    this.prefixes = new Map(Object.entries(vocabulary.prefixes));
    this.example = vocabulary.example ?? vocabulary.classes[0];
    /** @type {Choice[]} */
    this.all = [
      ...vocabulary.classes.map((iri) => ({ text: this.short(iri), kind: "class" })),
      ...vocabulary.properties.map((iri) => ({ text: this.short(iri), kind: "property" })),
    ];
    const usual = USUAL.filter((text) => !this.all.some((choice) => choice.text === text));
    this.all.push(...usual.map((text) => ({ text, kind: "property" })));
    this.all.push(...KEYWORDS.map((text) => ({ text, kind: "keyword" })));
  }

  /**
   * An IRI as a prefixed name, if it has one.
   * @param {string} iri
   * @returns {string}
   */
  short(iri) {
    for (const [prefix, namespace] of this.prefixes) {
      const local = iri.slice(namespace.length);
      if (iri.startsWith(namespace) && LOCAL_NAME.test(local)) return `${prefix}:${local}`;
    }
    return `<${iri}>`;
  }

  /**
   * The names that a word may be the start of, and then those that have it inside.
   * @param {string} word
   * @returns {Choice[]}
   */
  complete(word) {
    const colon = word.indexOf(":") + 1;
    const [prefix, local] = [word.slice(0, colon), word.slice(colon).toLowerCase()];
    /** @type {(choice: Choice) => number} */
    const place = ({ text }) => text.slice(text.indexOf(":") + 1).toLowerCase().indexOf(local);
    const found = this.all.filter((choice) => choice.text.startsWith(prefix) && place(choice) >= 0);
    found.sort((a, b) => Math.sign(place(a)) - Math.sign(place(b)) || a.text.length - b.text.length);
    return found.slice(0, MAX_CHOICES);
  }

  /**
   * The line that declares a name's prefix, unless the query has one.
   * @param {string} name
   * @param {string} query
   * @returns {string}
   */
  declaration(name, query) {
    const prefix = name.slice(0, name.indexOf(":"));
    const declared = [...query.matchAll(/PREFIX\s+([^\s:]*):/gi)].some((it) => it[1] === prefix);
    const namespace = name.includes(":") && !declared && this.prefixes.get(prefix);
    return namespace ? `PREFIX ${prefix}: <${namespace}>\n` : "";
  }

  /** @returns {string} A query to start from. */
  firstQuery() {
    const name = this.example ? this.short(this.example) : "?class";
    const prefixes = this.declaration(name, "") + this.declaration("rdfs:label", "");
    return `${prefixes}\nSELECT * WHERE {\n  ?x a ${name} .\n}\nLIMIT 1000\n`;
  }
}
