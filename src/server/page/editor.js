// A text area with line numbers, colours, completion of names, and a mark where an error is.

/** @import {Choice, Vocabulary} from "./names.js" */
/** @import {Token} from "./sparql.js" */

import { Names, isKeyword } from "./names.js";
import { keyword, pieces, tokens } from "./sparql.js";

export class Editor {
  /**
   * @param {HTMLTextAreaElement} input
   * @param {HTMLElement} colours The copy of the text that is seen.
   * @param {HTMLElement} list
   * @param {Vocabulary} vocabulary
   */
  constructor(input, colours, list, vocabulary) {
    this.input = input;
    this.colours = colours;
    this.list = list;
    this.vocabulary = vocabulary;
    /** @type {Choice[]} */
    this.choices = [];
    /** With none, Enter starts a new line. */
    this.chosen = -1;
    /** The start and the end of the word that is being completed. */
    this.word = [0, 0];
    input.addEventListener("input", (event) => {
      const isTyped = event instanceof InputEvent && /^(insertText|deleteContentBackward)/.test(event.inputType);
      // Firefox selects what an undo brings back, and the next key would replace it.
      if (event instanceof InputEvent && event.inputType === "historyUndo") input.selectionStart = input.selectionEnd;
      this.offer(isTyped ? 2 : 0);
    });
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
    const token = tokens(this.input.value).findLast((it) => it.start <= offset);
    this.paint(token?.start)?.element.classList.add("fault");
    this.input.focus();
    this.input.setSelectionRange(offset, offset);
  }

  /**
   * Colours the text, and gives the token that has the character at an offset.
   * @param {number} [offset]
   * @returns {{element: HTMLElement, token: Token} | undefined}
   */
  paint(offset = -1) {
    let [found, line] = [/** @type {ReturnType<Editor["paint"]>} */ (undefined), document.createElement("div")];
    this.colours.replaceChildren(line);
    for (const token of pieces(this.input.value)) {
      token.text.split("\n").forEach((textContent, at) => {
        if (at) line = this.colours.appendChild(document.createElement("div"));
        const element = line.appendChild(Object.assign(document.createElement("span"), { className: token.kind, textContent }));
        if (token.start <= offset && !at) found = { element, token };
      });
    }
    return found;
  }

  /** @param {number} least How long a word with no prefix must be to get choices. With 0, nothing gets any. */
  offer(least) {
    const { selectionStart: cursor, value } = this.input;
    const found = this.paint(cursor - 1);
    if (!found || !least) return this.show([]);
    const { token, element } = found;
    const word = value.slice(token.start, cursor);
    const isDeclared = keyword(tokens(value.slice(0, token.start)).at(-1)) === "PREFIX";
    const isName = token.kind === "name" || (token.kind === "word" && word.length >= least && !isKeyword(word));
    const choices = isName && !isDeclared ? new Names(this.vocabulary, value).complete(word) : [];
    this.word = [token.start, token.start + token.text.length];
    this.list.style.left = `${Math.max(0, Math.min(element.offsetLeft, this.colours.offsetWidth - 260))}px`;
    this.list.style.top = `${element.offsetTop + element.offsetHeight + 2}px`;
    // What only has the word inside it is not taken unasked.
    const starts = choices[0]?.text.replace(/^[^:]*:/, "").toLowerCase().startsWith(word.replace(/^[^:]*:/, "").toLowerCase());
    this.show(choices.some(({ text }) => text === token.text) ? [] : choices, starts ? 0 : -1);
  }

  /**
   * @param {Choice[]} choices
   * @param {number} [chosen]
   */
  show(choices, chosen = -1) {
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
    else if (!count || event.ctrlKey || event.metaKey || event.isComposing) return;
    else if (event.key === "ArrowDown") this.show(this.choices, (this.chosen + 1) % count);
    else if (event.key === "ArrowUp") this.show(this.choices, (Math.max(this.chosen, 0) + count - 1) % count);
    else if (event.key === "Tab" || (event.key === "Enter" && this.chosen >= 0)) this.take(this.choices[Math.max(this.chosen, 0)]);
    else return this.show([]);
    event.preventDefault();
  }

  /** @param {Choice} choice */
  take({ text }) {
    const [[start, end], { value }] = [this.word, this.input];
    const declaration = new Names(this.vocabulary, value).declaration(text);
    this.input.setSelectionRange(declaration ? 0 : start, end);
    // It is the only way to change a text area that its undo knows of.
    document.execCommand("insertText", false, (declaration && declaration + value.slice(0, start)) + text);
    this.show([]);
  }
}
