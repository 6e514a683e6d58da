// A slider for each parameter, and the offer to turn unknown names into parameters.

import { $, built, fillInputFrames, onAction, roughValue } from "./dom.js";
import { catalogue, edit } from "./form.js";
import { showOffer } from "./offer.js";
import { currentForm } from "./sample-controls.js";

/** @type {Map<string, { step: number, text: string }>} A slider counts steps, and keeps its range while it sets the text. */
const scales = new Map();
/** @type {Map<string, string>} */
const removed = new Map();
let namesShown = "[]";

export function bindParameters() {
  $("parameters")?.addEventListener("input", (event) => {
    const slider = /** @type {HTMLInputElement} */ (event.target);
    const name = slider.dataset.parameter ?? "";
    const scale = scales.get(name);
    if (!scale) return;
    event.stopPropagation();
    scale.text = shortest(Number(slider.value) * scale.step);
    edit({ [`parameters.${name}`]: scale.text });
  });
  onAction("add-parameters", (/** @type {string} */ offer) => {
    const { parameters, changes } = JSON.parse(offer);
    const added = Object.entries(parameters).map(([name, start]) => [name, Object.values(changes).includes(name) ? start : (removed.get(name) ?? start)]);
    showOffer();
    edit({ parameters: { ...Object.fromEntries(added), ...currentForm().parameters }, ...changes });
    $(`slider-parameters.${added[0][0]}`)?.focus();
  });
  onAction("remove-parameter", (/** @type {string} */ name) => {
    const { [name]: text, ...parameters } = currentForm().parameters ?? {};
    removed.set(name, text);
    edit({ parameters });
  });
}

/** @param {number} value */
function shortest(value) {
  const rounded = Number(value.toPrecision(6));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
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
  const parameters = currentForm().parameters ?? {};
  const names = Object.keys(parameters).sort((one, other) => one.localeCompare(other));
  if (JSON.stringify(names) !== namesShown) {
    namesShown = JSON.stringify(names);
    scales.clear();
    $("parameters")?.replaceChildren(...names.map(rowOf));
    fillInputFrames();
  }
  for (const name of names) placeSlider(name, parameters[name]);
}

/** It reaches a round number of at least twice the value, and passes zero unless that is positive. @param {string} name @param {string} text */
function placeSlider(name, text) {
  const slider = /** @type {HTMLInputElement} */ ($(`slider-parameters.${name}`));
  slider.setAttribute("aria-valuetext", text);
  if (scales.get(name)?.text === text) return;
  const read = roughValue(text.replace("−", "-").replace(/e\+?/i, "e"));
  const value = Number.isFinite(read) ? read : 1;
  const reach = 2 * Math.abs(value) || 1;
  const step = 10 ** (Math.floor(Math.log10(reach)) - 2);
  const steps = [100, 200, 500].find((count) => count * step >= reach * (1 - 1e-9)) ?? 1000;
  Object.assign(slider, { min: value > 0 ? 0 : -steps, max: steps, value: Math.round(value / step) });
  scales.set(name, { step, text });
}
