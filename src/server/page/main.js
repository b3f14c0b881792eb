// Joins the editor, the server, the trees and the table.

import { draft, keep, link, linked } from "./address.js";
import { ROWS, TRIPLES, bound, post, read } from "./client.js";
import { Editor } from "./editor.js";
import { facts, hasProofs, witness } from "./facts.js";
import { Names } from "./names.js";
import { isUpdate, mayBeCut } from "./sparql.js";
import { Table } from "./table.js";
import { Tree } from "./tree.js";

/** The name, the content type and the extension of each download. */
const ROW_FORMATS = [
  ["CSV", "text/csv; formulas=escaped", "csv"],
  ["TSV", ROWS, "tsv"],
  ["JSON", "application/sparql-results+json", "json"],
  ["XML", "application/sparql-results+xml", "xml"],
];

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
function find(id, kind) {
  const element = document.getElementById(id);
  if (element instanceof kind) return element;
  throw new Error(`the page has no ${id}`);
}

/** @type {(id: string) => HTMLElement} */
const part = (id) => find(id, HTMLElement);
/** @type {(id: string) => HTMLButtonElement} */
const button = (id) => find(id, HTMLButtonElement);
/** @type {(number: number, noun: string) => string} */
const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/**
 * Shows a text in a box that is hidden without one.
 * @param {string} id
 * @param {string} text
 */
function say(id, text) {
  Object.assign(part(id), { textContent: text, hidden: !text });
}

/** @returns {Promise<import("./names.js").Vocabulary>} */
async function vocabulary() {
  const response = await fetch("names");
  if (response.ok) return response.json();
  say("error", await response.text());
  return { prefixes: {}, classes: [], properties: [], example: null, stated: {}, queries: [], writable: false, token: false };
}

const known = await vocabulary();
const names = new Names(known, "");
const input = find("query", HTMLTextAreaElement);
const [format, examples] = ["format", "examples"].map((id) => find(id, HTMLSelectElement));
const [token, filter] = ["token", "filter"].map((id) => find(id, HTMLInputElement));
const editor = new Editor(input, part("colours"), part("choices"), known);
const table = new Table(find("rows", HTMLTableElement), ["first", "previous", "next", "last"].map(button), part("place"));
let running = new AbortController();

/** @type {(iri: string, pattern: (name: string) => string) => string} */
const address = (iri, pattern) => `#query=${encodeURIComponent(names.query(iri, pattern))}`;
/** @type {(name: string) => string} */
const members = (name) => `?x a ${name} .`;
/** @type {(name: string) => string} */
const pairs = (name) => `?x ${name} ?y .`;
/** @type {(name: string) => string} */
const around = (name) => `{ ${name} ?property ?value } UNION { ?subject ?property ${name} }`;

/** @type {(response: Response) => string[]} */
const warningsOf = (response) => (response.headers.get("owlplan-warning")?.split(", ") ?? []).map(decodeURIComponent);

/**
 * Does some work, in the place of any that is running.
 * @param {(signal: AbortSignal) => Promise<void>} work
 */
async function attempt(work) {
  running.abort();
  running = new AbortController();
  const { signal } = running;
  say("error", "");
  button("stop").hidden = false;
  await work(signal).catch((error) => {
    if (signal !== running.signal) return;
    if (part("results").hidden) say("status", signal.aborted ? "Stopped." : "");
    if (!signal.aborted) fail(error instanceof Error ? error.message : String(error));
  });
  if (signal === running.signal) button("stop").hidden = true;
}

/** @param {string} message */
function fail(message) {
  const place = /^(?:query|update):(\d+)(?::(\d+))?: /.exec(message);
  const line = place && `Line ${place[1]}${place[2] ? `, column ${place[2]}` : ""}: `;
  say("error", place ? line + message.slice(place[0].length) : message);
  if (place) editor.mark(Number(place[1]), Number(place[2] ?? 1));
}

/** Takes away all that belongs to the last query. */
function clear() {
  running.abort();
  running = new AbortController();
  for (const id of ["error", "warnings", "status"]) say(id, "");
  for (const id of ["results", "plan", "stop"]) part(id).hidden = true;
}

/**
 * Sends the editor's text. `use` takes the response, and tells what it had and what to say of that.
 * @param {string} path
 * @param {Record<string, string>} headers
 * @param {(response: Response, text: string) => Promise<[string, string]>} use
 * @returns {Promise<void>}
 */
function send(path, headers, use) {
  const [text, start] = [input.value, performance.now()];
  clear();
  link(text);
  editor.paint();
  say("status", "Running…");
  return attempt(async (signal) => {
    const response = await post(path, { [path === "update" ? "update" : "query"]: text }, headers, signal);
    const [outcome, verdict] = await use(response, text);
    say("status", `${outcome} in ${Math.round(performance.now() - start)} ms. ${verdict}`);
    say("warnings", warningsOf(response).join("\n"));
  });
}

/** @returns {Promise<void>} */
function ask() {
  return send("sparql", { accept: `${ROWS}, ${TRIPLES}` }, async (response, query) => {
    const [answer, own] = [await read(response), new Names(known, query)];
    table.show(answer, {
      short: (iri) => own.short(iri),
      about: (iri) => address(iri, around),
      prove: hasProofs(query) ? (row) => prove(query, answer.columns, row) : null,
    });
    button("download").onclick = () => download(query);
    part("results").hidden = false;
    const doubts = [
      response.headers.get("owlplan-complete") !== "true" && "Answers may be missing.",
      warningsOf(response).some((it) => it.includes("for want of DISTINCT")) && "Without DISTINCT, rows may be missing.",
      mayBeCut(query, answer.rows.length) && "LIMIT or OFFSET may have left rows out.",
      answer.isCut && "A download has the others too.",
    ];
    const outcome = `${answer.isCut ? "The first " : ""}${counted(answer.rows.length, "row")}`;
    return [outcome, doubts.filter(Boolean).join(" ") || "The answers are complete."];
  });
}

/** @returns {Promise<void>} */
function update() {
  return send("update", token.value ? { authorization: `Bearer ${token.value}` } : {}, async ({ headers }) => {
    const [inserted, deleted] = ["inserted", "deleted"].map((it) => Number(headers.get(`owlplan-${it}`)));
    Object.assign(known, await vocabulary());
    plant();
    return [`Inserted ${counted(inserted, "triple")} and deleted ${deleted}`, ""];
  });
}

/** @returns {Promise<void>} */
function explain() {
  return send("plan", { accept: "text/html" }, async (response) => {
    Object.assign(part("plan"), { srcdoc: await response.text(), hidden: false });
    return ["Planned and run", ""];
  });
}

/**
 * Shows the proof of the first way to a row that follows.
 * @param {string} query
 * @param {string[]} columns
 * @param {Map<string, string>} row
 * @returns {Promise<void>}
 */
function prove(query, columns, row) {
  return attempt(async (signal) => {
    const wider = witness(query, columns, row);
    const match = wider && (await read(await post("sparql", { query: wider }, { accept: ROWS }, signal)));
    if (match && !match.rows.length) throw new Error("The query does not give this row now.");
    const candidates = facts(query, match ? bound(match.columns, match.rows[0]) : row);
    let fact = candidates.pop();
    if (!fact) throw new Error("The query has no triple pattern to prove.");
    for (const other of candidates) {
      const { follows } = await (await post("why", { fact: other }, { accept: "application/json" }, signal)).json();
      if (!follows) continue;
      fact = other;
      break;
    }
    find("proof", HTMLIFrameElement).srcdoc = await (await post("why", { fact }, { accept: "text/html" }, signal)).text();
    find("why", HTMLDialogElement).showModal();
  });
}

/**
 * @param {string} query
 * @returns {Promise<void>}
 */
function download(query) {
  const [, type, extension] = ROW_FORMATS[format.selectedIndex];
  return attempt(async (signal) => {
    const blob = await (await post("sparql", { query }, { accept: `${type}, ${TRIPLES}` }, signal)).blob();
    const href = URL.createObjectURL(blob);
    Object.assign(document.createElement("a"), { href, download: `answers.${blob.type === TRIPLES ? "nt" : extension}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  });
}

/** Fits the buttons to the editor's text. */
function follow() {
  const writes = isUpdate(input.value);
  button("run").textContent = writes ? "Send the update" : "Run";
  [button("explain").hidden, token.hidden] = [writes, !writes || !known.token];
  keep(input.value);
}

/**
 * Puts a text into the editor. Only a query is ever run unasked.
 * @param {string} text
 * @param {boolean} runs
 */
function open(text, runs) {
  clear();
  editor.set(text);
  follow();
  if (runs && !isUpdate(text)) ask();
}

/** Opens what the address has. */
function visit() {
  const example = known.example ?? known.classes[0];
  const text = draft() ?? linked() ?? (example ? names.query(example, members) : "SELECT * WHERE {\n  ?s ?p ?o .\n}\nLIMIT 1000\n");
  open(text, text === linked());
}

/** Shows the names that are known. */
async function plant() {
  say("about", `${known.classes.length} classes and ${known.properties.length} properties${known.writable ? ". Updates can be sent" : ""}.`);
  await Promise.all(trees.map((tree, at) => tree.load(at ? known.properties : known.classes, known.stated)));
  filter.oninput = () => trees.forEach((tree) => tree.show(filter.value));
  for (const tree of trees) tree.show(filter.value);
}

const trees = [
  { id: "classes", pattern: members, above: "rdfs:subClassOf|owl:equivalentClass/owl:intersectionOf/rdf:rest*/rdf:first" },
  { id: "properties", pattern: pairs, above: "rdfs:subPropertyOf" },
].map(({ id, ...kind }) => new Tree(part(id), { ...kind, short: (it) => names.short(it), link: (it) => address(it, kind.pattern) }));

format.append(...ROW_FORMATS.map(([name]) => new Option(name)));
examples.append(...known.queries.map(({ name, text }) => new Option(name, text)));
examples.hidden = !known.queries.length;
examples.onchange = () => {
  open(examples.value, true);
  examples.selectedIndex = 0;
};
button("run").onclick = () => (isUpdate(input.value) ? update() : ask());
button("explain").onclick = explain;
button("stop").onclick = () => running.abort();
button("close").onclick = () => find("why", HTMLDialogElement).close();
input.addEventListener("input", follow);
input.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) button("run").click();
});
addEventListener("hashchange", () => {
  visit();
  part("editor").scrollIntoView({ block: "nearest" });
});
visit();
await plant();
