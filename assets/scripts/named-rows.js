// A row for each parameter and for each observable, and the ways to add one.

import { $, built, fillInputFrames, onAction } from "./dom.js";
import { act, ask } from "./edits.js";
import { byId, inputById } from "./elements.js";
import { catalogue, keyWith } from "./form.js";
import { showOffer } from "./offer.js";
import { state } from "./state.js";

/** By what the actions call them. Each list has the id of its control. */
const KINDS = { parameter: { control: "parameters", title: "Parameter" }, observable: { control: "observables", title: "Observable" } };
/** @type {Record<string, string>} */
const namesShown = {};

export function bindNamedRows() {
  onAction("add-parameters", async (/** @type {string} */ text) => {
    const offer = JSON.parse(text);
    showOffer();
    await act("add-parameters", offer);
    $(`slider-${keyWith("parameters")}.${Object.keys(offer.parameters)[0]}`)?.focus();
  });
  for (const [kind, { control, title }] of Object.entries(KINDS)) {
    const [action, box] = [`new-${kind}`, inputById(`box-new-${kind}`)];
    const add = async () => {
      const name = box.value.trim();
      const refusal = await ask(action, name);
      byId(`message-${action}`).textContent = refusal ? `${title}: ${refusal.cause}` : "";
      if (refusal) return box.focus();
      box.value = "";
      inputById(`box-${keyWith(control)}.${name}`)?.select();
    };
    onAction(`remove-${kind}`, (/** @type {string} */ name) => act(`remove-${kind}`, name));
    onAction(action, add);
    box.addEventListener("keydown", ({ key }) => key === "Enter" && add());
    box.addEventListener("input", () => byId(`message-${action}`).replaceChildren());
  }
}

/** A name from a link may be any text, so it goes in only after the template is parsed. @param {string} kind @param {string} name */
const rowOf = (kind, name) =>
  built(
    JSON.parse(catalogue.rows[kind], (key, value) => {
      if (typeof value !== "string") return value;
      return value.replaceAll("#", () => (key === "data-input" ? JSON.stringify(name).slice(1, -1) : name));
    }),
  );

export function showNamedRows() {
  for (const [kind, { control }] of Object.entries(KINDS)) {
    const names = Object.keys(/** @type {any} */ (state.form)[keyWith(control) ?? ""] ?? {}).sort((one, other) => one.localeCompare(other));
    if (JSON.stringify(names) === (namesShown[kind] ?? "[]")) continue;
    namesShown[kind] = JSON.stringify(names);
    $(control)?.replaceChildren(...names.map((name) => rowOf(kind, name)));
    fillInputFrames();
  }
}
