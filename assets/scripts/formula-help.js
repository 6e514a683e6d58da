// The list of what a formula may hold. A function that is picked goes into the field.

import { closeDialog, openDialog } from "./dialogs.js";
import { element, onAction } from "./dom.js";
import { byId } from "./elements.js";
import { catalogue } from "./form.js";

/** @type {HTMLInputElement} */
let field;

export function bindFormulaHelp() {
  onAction("functions", (/** @type {string} */ _, /** @type {HTMLElement} */ button) => {
    field = /** @type {HTMLInputElement} */ (button.parentNode?.querySelector("input"));
    byId("function-list").replaceChildren(...catalogue.hints.formulas.flatMap(row));
    openDialog("functions");
  });
  onAction("insert", insert);
}

/** @param {{ words: string[], meaning: string, calls: boolean }} group */
function row({ words, meaning, calls }) {
  const items = words.map((word) => (calls ? element("button", { action: "insert", value: word }, word) : element("code", {}, word)));
  return [element("dt", {}, ...items), element("dd", {}, meaning)];
}

/** Around the selection, or with the caret between its brackets. @param {string} name */
function insert(name) {
  closeDialog("functions");
  const [start, end] = [field.selectionStart ?? 0, field.selectionEnd ?? 0];
  field.focus();
  field.setRangeText(`${name}(${field.value.slice(start, end)})`, start, end);
  field.setSelectionRange(end + name.length + 1, end + name.length + 1);
  field.dispatchEvent(new Event("input", { bubbles: true }));
}
