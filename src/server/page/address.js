// Keeps the query. The address has the last one that was run, and the tab has what was typed since.

/** @type {() => string | null} */
export const linked = () => new URLSearchParams(location.hash.slice(1)).get("query");

/** @param {string} query */
export function link(query) {
  if (query !== linked()) history.pushState(null, "", `#query=${encodeURIComponent(query)}`);
  keep(query);
}

/** @param {string} text */
export function keep(text) {
  try {
    sessionStorage.setItem("draft", JSON.stringify([linked(), text]));
  } catch {
    // The browser may keep nothing for pages, or not so much.
  }
}

/** @returns {string | null} What was last typed at this address. */
export function draft() {
  try {
    const [query, text] = JSON.parse(sessionStorage.getItem("draft") ?? "[]");
    return query === linked() ? text : null;
  } catch {
    return null;
  }
}
