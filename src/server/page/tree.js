// The classes or the properties as a tree. Labels and counts are fetched for what is shown.

import { ROWS, literal, post, read } from "./client.js";

/**
 * @typedef {object} Kind
 * @property {string} above The path from one of them to those that it is stated to be below.
 * @property {(iri: string) => string} pattern That of its members or pairs.
 * @property {(iri: string) => string} short
 * @property {(iri: string) => string} link The address of its members or pairs.
 */

/** How many entries of one list are shown at a time. */
const SHOWN = 50;
/** After a count that takes more milliseconds than this, the tree keeps to the stated ones. */
const PATIENCE = 3000;

/** @type {(query: string) => Promise<string[][]>} */
const statedRows = (query) => post("sparql", { query, infer: "false" }, { accept: ROWS }).then(read).then((it) => it.rows, () => []);

const KINDS = "owl:Class rdfs:Class owl:ObjectProperty owl:DatatypeProperty owl:AnnotationProperty rdf:Property";
/** @type {Promise<Map<string, string>> | undefined} */
let labels;

/** @returns {Promise<Map<string, string>>} All the labels of each class and property, for a search. */
function allLabels() {
  const described = `{ VALUES ?kind { ${KINDS} } ?x a ?kind } UNION { ?x rdfs:subClassOf|^rdfs:subClassOf|rdfs:subPropertyOf|rdfs:domain|rdfs:range [] }`;
  labels ??= statedRows(`SELECT DISTINCT ?x ?label { ${described} ?x rdfs:label ?label }`).then((rows) => {
    const found = new Map();
    for (const [iri, label] of rows.map(([term, it]) => [term.slice(1, -1), literal(it)?.text])) found.set(iri, `${found.get(iri) ?? ""}\n${label}`);
    return found;
  });
  return labels;
}

/** @type {(text: string) => string} */
const folded = (text) => text.toLowerCase().replace(/[ _-]/g, "");

/** The counts are asked for one at a time. This tells whether they still are. */
let counting = Promise.resolve(true);

/**
 * @param {HTMLElement} element
 * @param {string} pattern
 */
function count(element, pattern) {
  counting = counting.then(async (goesOn) => {
    if (!goesOn || !element.isConnected) return goesOn;
    const query = `SELECT (COUNT(*) AS ?n) { ${pattern} }`;
    const response = await post("sparql", { query }, { accept: ROWS }, AbortSignal.timeout(PATIENCE));
    const number = Number(literal((await read(response)).rows[0][0])?.text).toLocaleString("en");
    const isComplete = response.headers.get("owlplan-complete") === "true";
    Object.assign(element, { textContent: isComplete ? number : `≥ ${number}`, title: "With all that follows" });
    return true;
  }).catch(() => false);
}

export class Tree {
  /**
   * @param {HTMLElement} list
   * @param {Kind} kind
   */
  constructor(list, kind) {
    this.list = list;
    this.kind = kind;
    /** @type {Map<string, string[]>} What is right below each. The top is the empty text. */
    this.below = new Map();
    /** @type {Map<string, number>} How many are below each of the top, and not below an earlier one. */
    this.sizes = new Map();
    /** @type {string[]} */
    this.iris = [];
    /** @type {Record<string, number>} */
    this.stated = {};
    this.sought = "";
  }

  /**
   * @param {string[]} iris
   * @param {Record<string, number>} stated
   */
  async load(iris, stated) {
    const known = new Set(iris);
    const edges = await statedRows(`SELECT DISTINCT ?a ?b { ?a ${this.kind.above} ?b FILTER(isIRI(?a) && isIRI(?b) && ?a != ?b) }`);
    const [reached, lower] = [new Set(), new Set()];
    [this.iris, this.stated, this.below] = [iris, stated, new Map([["", []]])];
    for (const [a, b] of edges.map((row) => row.map((term) => term.slice(1, -1))).filter((row) => row.every((it) => known.has(it)))) {
      if (!this.below.get(b)?.push(a)) this.below.set(b, [a]);
      lower.add(a);
    }
    // The members of a cycle are all below something, so one of them is put at the top.
    for (const top of [...known].sort((a, b) => Number(lower.has(a)) - Number(lower.has(b)))) {
      if (reached.has(top)) continue;
      this.below.get("")?.push(top);
      const before = reached.size;
      for (const pending = [top]; pending.length; ) {
        const iri = pending.pop() ?? "";
        if (!reached.has(iri)) pending.push(...(this.below.get(iri) ?? []));
        reached.add(iri);
      }
      this.sizes.set(top, reached.size - before);
    }
  }

  /** @param {string} sought With none, the top of the tree is shown. */
  async show(sought) {
    this.sought = sought;
    // The largest branches come first.
    let iris = (this.below.get("") ?? []).toSorted().sort((a, b) => (this.sizes.get(b) ?? 0) - (this.sizes.get(a) ?? 0));
    if (sought) {
      const labels = await allLabels();
      iris = this.iris.filter((iri) => folded(`${this.kind.short(iri)}\n${labels.get(iri) ?? ""}`).includes(folded(sought))).sort();
    }
    if (sought !== this.sought) return;
    this.list.replaceChildren();
    this.fill(this.list, iris);
    if (!iris.length) this.list.append(Object.assign(document.createElement("li"), { className: "muted", textContent: "None" }));
  }

  /**
   * @param {HTMLElement} list
   * @param {string[]} iris
   */
  fill(list, iris) {
    const links = new Map(iris.slice(0, SHOWN).map((iri) => [iri, this.add(list, iri)]));
    if (iris.length > SHOWN) {
      const item = list.appendChild(document.createElement("li"));
      const onclick = () => {
        item.remove();
        this.fill(list, iris.slice(SHOWN));
      };
      item.append(Object.assign(document.createElement("button"), { textContent: `${iris.length - SHOWN} more`, onclick }));
    }
    if (links.size) this.label(links);
  }

  /**
   * @param {HTMLElement} list
   * @param {string} iri
   * @returns {HTMLElement} Its link.
   */
  add(list, iri) {
    const [{ short, link, pattern }, { stated }, lower] = [this.kind, this, this.below.get(iri)];
    const name = Object.assign(document.createElement("a"), { textContent: short(iri), href: link(iri), title: iri });
    const size = Object.assign(document.createElement("span"), { className: "count", title: "As stated" });
    size.textContent = stated[iri] ? `≥ ${stated[iri].toLocaleString("en")}` : "";
    /** @type {HTMLElement} */
    let line = list.appendChild(document.createElement("li"));
    if (lower) {
      const details = line.appendChild(document.createElement("details"));
      line = details.appendChild(document.createElement("summary"));
      details.addEventListener("toggle", () => this.fill(details.appendChild(document.createElement("ul")), lower.toSorted()), { once: true });
    }
    line.append(name, " ", size);
    count(size, pattern(`<${iri}>`));
    return name;
  }

  /** @param {Map<string, HTMLElement>} links */
  async label(links) {
    const values = [...links.keys()].map((iri) => `<${iri}>`).join(" ");
    /** @type {(row: string[]) => number} The best label comes last. */
    const rank = ([, label]) => ["", "en", navigator.language.split("-")[0]].lastIndexOf(literal(label)?.language?.split("-")[0] ?? "");
    const rows = await statedRows(`SELECT ?x ?label { VALUES ?x { ${values} } ?x rdfs:label ?label }`);
    for (const [term, label] of rows.sort((a, b) => rank(a) - rank(b))) {
      const [iri, textContent] = [term.slice(1, -1), literal(label)?.text];
      if (!textContent) continue;
      Object.assign(links.get(iri) ?? {}, { textContent });
    }
  }
}
