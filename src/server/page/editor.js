// A text area with colours, completion of names, and a mark where an error is.

/** @import {Choice, Names} from "./names.js" */

const TOKEN = new RegExp(
  [
    /(?<comment>#.*)/,
    /(?<iri><[^<>"\s]*>)/,
    /(?<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')/,
    /(?<variable>[?$][\p{L}\d_]+)/u,
    /(?<name>[\p{L}\d_-]*:[\p{L}\d_-]*)/u,
    /(?<word>[\p{L}_][\p{L}\d_]*)/u,
    /[^]/,
  ].map((part) => part.source).join("|"),
  "gu",
);

export class Editor {
  /**
   * @param {HTMLTextAreaElement} input
   * @param {HTMLElement} colours The copy of the text that is seen.
   * @param {HTMLElement} list
   * @param {Names} names
   */
  constructor(input, colours, list, names) {
    this.input = input;
    this.colours = colours;
    this.list = list;
    this.names = names;
    /** @type {Choice[]} */
    this.choices = [];
    this.chosen = 0;
    /** Where the word that is being completed starts. */
    this.start = 0;
    input.addEventListener("input", () => this.offer(2));
    input.addEventListener("keydown", (event) => this.press(event));
    input.addEventListener("blur", () => this.show([]));
    input.addEventListener("click", () => this.show([]));
  }

  /** @param {string} text */
  set(text) {
    this.input.value = text;
    this.paint();
  }

  /**
   * Marks a place, and puts the cursor there. Both count from 1, and a column counts characters.
   * @param {number} line
   * @param {number} column
   */
  mark(line, column) {
    const lines = this.input.value.split("\n").slice(0, line);
    const own = [...(lines.pop() ?? "")].slice(0, column - 1).join("");
    const offset = [...lines, own].join("\n").length;
    this.paint(Math.min(offset, this.input.value.trimEnd().length - 1))?.element.classList.add("fault");
    this.input.focus();
    this.input.setSelectionRange(offset, offset);
  }

  /**
   * Colours the text, and gives the token that has the character at an offset.
   * @param {number} [offset]
   * @returns {{element: HTMLElement, start: number} | undefined}
   */
  paint(offset = -1) {
    let found;
    this.colours.replaceChildren();
    for (const token of `${this.input.value}\n`.matchAll(TOKEN)) {
      const element = this.colours.appendChild(document.createElement("span"));
      element.className = Object.entries(token.groups ?? {}).find(([, text]) => text)?.[0] ?? "";
      element.textContent = token[0];
      if (token.index <= offset) found = { element, start: token.index };
    }
    return found;
  }

  /** @param {number} least How long a word with no prefix must be to get choices. */
  offer(least) {
    const cursor = this.input.selectionStart;
    const token = this.paint(cursor - 1);
    if (!token) return this.show([]);
    const word = this.input.value.slice(token.start, cursor);
    const kind = token.element.className;
    const isName = kind === "name" || (kind === "word" && word.length >= least);
    const choices = isName ? this.names.complete(word) : [];
    this.start = token.start;
    this.list.style.left = `${token.element.offsetLeft}px`;
    this.list.style.top = `${token.element.offsetTop + token.element.offsetHeight + 2}px`;
    // After a whole name, Enter must start a new line.
    const isWhole = choices.some(({ text }) => text === word || text === word.toUpperCase());
    this.show(isWhole ? [] : choices);
  }

  /**
   * @param {Choice[]} choices
   * @param {number} [chosen]
   */
  show(choices, chosen = 0) {
    [this.choices, this.chosen, this.list.hidden] = [choices, chosen, !choices.length];
    this.list.replaceChildren();
    choices.forEach((choice, at) => {
      const item = this.list.appendChild(document.createElement("li"));
      [item.textContent, item.dataset.kind] = [choice.text, choice.kind];
      [item.role, item.ariaSelected] = ["option", String(at === chosen)];
      item.addEventListener("mousedown", (event) => {
        event.preventDefault();
        this.take(choice);
      });
    });
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const count = this.choices.length;
    if (event.ctrlKey && event.key === " ") this.offer(1);
    else if (!count || event.ctrlKey || event.metaKey) return;
    else if (event.key === "ArrowDown") this.show(this.choices, (this.chosen + 1) % count);
    else if (event.key === "ArrowUp") this.show(this.choices, (this.chosen + count - 1) % count);
    else if (event.key === "Enter" || event.key === "Tab") this.take(this.choices[this.chosen]);
    else return this.show([]);
    event.preventDefault();
  }

  /** @param {Choice} choice */
  take({ text }) {
    this.input.setRangeText(text, this.start, this.input.selectionStart, "end");
    this.input.setRangeText(this.names.declaration(text, this.input.value), 0, 0, "preserve");
    this.paint();
    this.show([]);
  }
}
