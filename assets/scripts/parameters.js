// A row for each parameter, and the ways to add one.

import { $, built, fillInputFrames, onAction } from "./dom.js";
import { act, ask } from "./edits.js";
import { byId, inputById } from "./elements.js";
import { catalogue, parameterControl, parameters } from "./form.js";
import { showOffer } from "./offer.js";

const NEW = "new-parameter";
let namesShown = "[]";

export function bindParameters() {
  onAction("add-parameters", async (/** @type {string} */ text) => {
    const offer = JSON.parse(text);
    showOffer();
    await act("add-parameters", offer);
    $(`slider-${parameterControl(Object.keys(offer.parameters)[0])}`)?.focus();
  });
  onAction("remove-parameter", (/** @type {string} */ name) => act("remove-parameter", name));
  onAction(NEW, addNamed);
  byId(`box-${NEW}`).addEventListener("keydown", ({ key }) => key === "Enter" && addNamed());
  byId(`box-${NEW}`).addEventListener("input", () => byId(`message-${NEW}`).replaceChildren());
}

async function addNamed() {
  const box = inputById(`box-${NEW}`);
  const name = box.value.trim();
  const refusal = await ask(NEW, name);
  byId(`message-${NEW}`).textContent = refusal ? `Parameter: ${refusal.cause}` : "";
  if (refusal) return box.focus();
  box.value = "";
  inputById(`box-${parameterControl(name)}`)?.select();
}

/** A name from a link may be any text, so it goes in only after the template is parsed. @param {string} name */
const rowOf = (name) =>
  built(
    JSON.parse(catalogue.parameter, (key, value) => {
      if (typeof value !== "string") return value;
      return value.replaceAll("#", () => (key === "data-input" ? JSON.stringify(name).slice(1, -1) : name));
    }),
  );

export function showParameters() {
  const names = Object.keys(parameters()).sort((one, other) => one.localeCompare(other));
  if (JSON.stringify(names) === namesShown) return;
  namesShown = JSON.stringify(names);
  $("parameters")?.replaceChildren(...names.map(rowOf));
  fillInputFrames();
}
