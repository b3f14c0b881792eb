// Joins the editor, the server and the table.

import { Editor } from "./editor.js";
import { Names } from "./names.js";
import { Table, read } from "./table.js";

/** The name, the content type and the extension of each download. */
const ROW_FORMATS = [
  ["CSV", "text/csv", "csv"],
  ["TSV", "text/tab-separated-values", "tsv"],
  ["JSON", "application/sparql-results+json", "json"],
  ["XML", "application/sparql-results+xml", "xml"],
];
const TRIPLES = "application/n-triples";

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
  return { prefixes: {}, classes: [], properties: [], example: null };
}

const known = await vocabulary();
const names = new Names(known);
const input = find("query", HTMLTextAreaElement);
const format = find("format", HTMLSelectElement);
const editor = new Editor(input, part("colours"), part("choices"), names);
const pager = { previous: button("previous"), next: button("next"), place: part("place") };
const table = new Table(find("rows", HTMLTableElement), pager, names);
let running = new AbortController();

/**
 * Sends the query, in place of any that is running. `use` takes a good response, and tells what it had.
 * @param {string} path
 * @param {string} accept
 * @param {(response: Response) => Promise<string>} use
 */
async function send(path, accept, use) {
  running.abort();
  running = new AbortController();
  const [{ signal }, start] = [running, performance.now()];
  for (const id of ["error", "warnings"]) say(id, "");
  say("status", "Running…");
  button("stop").hidden = false;
  editor.paint();
  sessionStorage.setItem("query", input.value);
  try {
    const headers = { accept, "content-type": "application/sparql-query" };
    const response = await fetch(path, { method: "POST", headers, body: input.value, signal });
    if (!response.ok) throw new Error(await response.text());
    const outcome = await use(response);
    const isComplete = response.headers.get("owlplan-complete") === "true";
    const time = Math.round(performance.now() - start);
    say("status", `${outcome} in ${time} ms. ${isComplete ? "The answers are complete." : "Answers may be missing."}`);
    const warnings = response.headers.get("owlplan-warning")?.split(", ") ?? [];
    say("warnings", warnings.map(decodeURIComponent).join("\n"));
  } catch (error) {
    if (signal !== running.signal) return;
    say("status", signal.aborted ? "Stopped." : "");
    if (!signal.aborted) fail(error instanceof Error ? error.message : String(error));
  }
  button("stop").hidden = true;
}

/** @param {string} message */
function fail(message) {
  const place = /^query:(\d+)(?::(\d+))?: /.exec(message);
  const line = place && `Line ${place[1]}${place[2] ? `, column ${place[2]}` : ""}: `;
  say("error", place ? line + message.slice(place[0].length) : message);
  reveal("");
  if (place) editor.mark(Number(place[1]), Number(place[2] ?? 1));
}

/** @param {string} shown */
function reveal(shown) {
  for (const id of ["results", "plan"]) part(id).hidden = id !== shown;
}

/** @returns {Promise<void>} */
function run() {
  return send("sparql", `text/tab-separated-values, ${TRIPLES}`, async (response) => {
    const answer = await read(response);
    const count = answer.rows.length;
    table.show(answer);
    reveal("results");
    return `${answer.isCut ? "The first " : ""}${count.toLocaleString("en")} row${count === 1 ? "" : "s"}`;
  });
}

/** @returns {Promise<void>} */
function explain() {
  return send("plan", "text/html", async (response) => {
    find("plan", HTMLIFrameElement).srcdoc = await response.text();
    reveal("plan");
    return "Planned and run";
  });
}

/** @returns {Promise<void>} */
function download() {
  const [, type, extension] = ROW_FORMATS[format.selectedIndex];
  return send("sparql", `${type}, ${TRIPLES}`, async (response) => {
    const blob = await response.blob();
    const link = document.createElement("a");
    link.download = `answers.${blob.type === TRIPLES ? "nt" : extension}`;
    link.href = URL.createObjectURL(blob);
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    return "Downloaded";
  });
}

format.append(...ROW_FORMATS.map(([name]) => new Option(name)));
say("about", `${known.classes.length} classes and ${known.properties.length} properties. Names are completed as you type.`);
editor.set(sessionStorage.getItem("query") ?? names.firstQuery());
button("run").onclick = run;
button("explain").onclick = explain;
button("download").onclick = download;
button("stop").onclick = () => running.abort();
input.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run();
});
