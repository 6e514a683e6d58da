// Binds the sidebar to the form, both ways.

import { $, built, fillInputFrames, onAction, press, roughValue, setValue } from "./dom.js";
import * as form from "./form.js";
import { showMethod } from "./method.js";
import { showParameters } from "./parameters.js";
import { showSample } from "./sample-controls.js";
import { controlAt, halfWidth } from "./sample.js";
import { state } from "./state.js";

const TYPING_PAUSE = 500;
const typing = new Map(); // box name → timer
let kindsShown = "";

export function bindControls() {
  const controls = $("controls");
  controls.addEventListener("input", ({ target }) => {
    if (target.type === "range") form.edit({ [target.name]: sliderText(target) });
    if (target.type === "text") {
      clearTimeout(typing.get(target.name));
      typing.set(target.name, setTimeout(commit, TYPING_PAUSE, target));
    }
  });
  controls.addEventListener("change", ({ target }) => {
    if (target.type === "text") commit(target);
    if (target.tagName === "SELECT") choose(target.name, target.value);
  });
  onAction("dim", (dim) => form.switchDimension(Number(dim)));
  onAction("add-term", form.addTerm);
  onAction("remove-term", (index) => form.removeTerm(Number(index)));
}

function commit(box) {
  clearTimeout(typing.get(box.name));
  if (typing.delete(box.name) && box.isConnected) form.edit({ [box.name]: box.value });
}

function choose(name, value) {
  const [prefix, middle, last] = name.split("-");
  if (value === "own") $(`box-${middle}`).select();
  else if (prefix === "preset") form.pickPreset(middle, value);
  else if (last === "kind") form.pickKind(Number(middle), value);
  else form.edit({ [name]: value });
}

const powerOfTwo = (power) => (power < 0 && power >= -16 ? `1/${2 ** -power}` : `2^${power}`);

// From a slider's position to the text in its box, and back from that text's value.
const SCALES = {
  linear: { text: (position) => position, position: (value) => value },
  log2: { text: (power) => powerOfTwo(Number(power)), position: (value) => Math.round(Math.log2(value)) },
  digits: { text: (digits) => `1e-${digits}`, position: (value) => Math.round(-Math.log10(value)) },
};

const scaleOf = (slider) => SCALES[slider.closest(".slider").dataset.scale] ?? SCALES.linear;

const sliderText = (slider) => scaleOf(slider).text(slider.value);

// In other units, the sliders for h and τ move their ranges along with X and T.
function fitRange(slider) {
  const [extent, usual] = slider.name === "h" ? [halfWidth(state.form), 2] : [roughValue(state.form.T), 0];
  const power = Math.round(Math.log2(extent)) - usual;
  const top = Number.isFinite(power) && Math.abs(power) > 2 ? power - 1 : -1;
  if (Number(slider.max) !== top) Object.assign(slider, { min: top - (slider.max - slider.min), max: top });
}

export function showForm() {
  const { operator, dim } = state.form;
  $("app").dataset.dim = dim;
  press("dim", dim);
  document.querySelector('[data-action="add-term"]').hidden = operator.length >= form.catalogue.maxTerms;
  const kinds = operator.map((term) => term.kind).join();
  if (kinds !== kindsShown) {
    kindsShown = kinds;
    const focused = document.activeElement.id;
    $("terms").replaceChildren(...operator.map(termElement));
    fillInputFrames();
    if (focused.startsWith("select-term")) $(focused)?.focus();
  }
  showParameters();
  showValues();
  showSample();
  showMethod();
}

const termElement = ({ kind }, index) =>
  built(JSON.parse(JSON.stringify(form.catalogue.terms[kind].template).replaceAll("#", index)));

function shownValue(name) {
  const [prefix, middle, last] = name.split("-");
  if (prefix === "preset") return form.presetOf(middle, state.form[middle]) ?? "own";
  const density = last === "kind" && form.presetOf("density", form.valueOf(`term-${middle}-density`));
  return density ? `levy:${density}` : form.valueOf(name);
}

function showValues() {
  for (const control of $("controls").querySelectorAll("input[name], select[name]")) {
    const value = shownValue(control.name);
    if (value === undefined) continue;
    if (control.type === "range") {
      if (scaleOf(control) === SCALES.log2) fitRange(control);
      const position = scaleOf(control).position(roughValue(value));
      if (Number.isFinite(position)) setValue(control, position);
      control.setAttribute("aria-valuetext", value);
    } else if (!typing.has(control.name)) {
      const isTable = typeof value === "object";
      setValue(control, isTable ? "" : value);
      if (control.closest(".picker") && control.type === "text") {
        control.placeholder = isTable ? `a table of ${value.value.length}${value.y ? ` × ${value.y.length}` : ""} points${value.u ? " in u" : ""}` : "";
      }
    }
    if (control.name.endsWith("-weight")) {
      const idle = value === "1" && state.form.operator.length === 1 && control !== document.activeElement;
      control.closest(".field").toggleAttribute("data-idle", idle);
    }
  }
}

// Puts the message beside its field, clears all others, and returns the field's label if there is such a field.
export function showError(key, cause) {
  const name = controlAt(state.form, key)?.replace(/^operator\[(\d+)\]\./, "term-$1-");
  let label = null;
  for (const message of document.querySelectorAll("[data-message]")) {
    const isAtFault = message.dataset.message === name;
    const box = $(`box-${message.dataset.message}`) ?? $(`select-${message.dataset.message}`);
    const title = message.dataset.title ?? box?.labels[0]?.textContent ?? key;
    const text = isAtFault ? `${title}: ${cause}` : "";
    box?.setAttribute("aria-invalid", isAtFault);
    box?.setAttribute("aria-describedby", message.id);
    if (isAtFault) label = title;
    if (message.textContent === text) continue;
    message.textContent = text;
    if (isAtFault) {
      message.closest("details")?.setAttribute("open", "");
      message.scrollIntoView({ block: "nearest" });
    }
  }
  return label;
}
