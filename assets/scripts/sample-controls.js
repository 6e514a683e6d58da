// The folded controls for the domain, its walls and the form of the equation. controls.js binds their boxes.

import { $, onAction, press } from "./dom.js";
import { edit, valueOf as entryOf } from "./form.js";
import { asCentred, asDomain } from "./sample.js";
import { state } from "./state.js";

const LONGEST_NUMBER = 13; // characters

/** @returns {import("./sample.js").Form} */
export const currentForm = () => /** @type {any} */ (state.form);

/** @param {string} selector */
const boxes = (selector) => /** @type {NodeListOf<HTMLInputElement>} */ (document.querySelectorAll(selector));

const conservative = () => /** @type {HTMLInputElement} */ ($("box-conservative"));

export function bindSample() {
  onAction("place", (/** @type {string} */ place) => {
    const form = currentForm();
    if ((place === "domain") !== Boolean(form.domain)) edit(form.domain ? asCentred(form) : asDomain(form));
  });
  conservative().addEventListener("change", () => edit({ conservative: conservative().checked }));
}

export function showSample() {
  const form = currentForm();
  const place = form.domain ? "domain" : "centred";
  press("place", place);
  $("folded")?.setAttribute("data-place", place);
  conservative().checked = Boolean(form.conservative);
  for (const box of boxes('.wall input, input[name^="velocity"]')) {
    const given = entryOf(box.name);
    box.placeholder = typeof given === "object" ? `a table of ${given.value.length} points` : "";
    box.closest(".wall")?.setAttribute("data-kind", entryOf(`${box.name}.kind`));
  }
  for (const box of boxes(".slider .number input")) {
    box.parentElement?.style.setProperty("--characters", String(Math.min(box.value.length, LONGEST_NUMBER)));
  }
}
