// Binds the sidebar to the form, both ways.

import { $, built, fillInputFrames, onAction, press, setValue } from "./dom.js";
import { act, edit } from "./edits.js";
import * as form from "./form.js";
import { showNamedRows } from "./named-rows.js";
import { sliderText } from "./reading.js";

const TYPING_PAUSE = 500;
const LONGEST_NUMBER = 13; // characters
const typing = new Map(); // box name → timer
const kindsShown = {};

export function bindControls() {
  const controls = $("controls");
  controls.addEventListener("input", ({ target }) => {
    const text = target.type === "range" && sliderText(target, target.name);
    if (text) edit({ [target.name]: text }, true);
    if (target.type === "text" && target.name) {
      clearTimeout(typing.get(target.name));
      typing.set(target.name, setTimeout(commit, TYPING_PAUSE, target));
    }
  });
  controls.addEventListener("change", ({ target }) => {
    if (target.type === "text") commit(target);
    if (target.type === "checkbox") edit({ [target.name]: target.checked });
    if (target.tagName === "SELECT") choose(target.name, target.value);
  });
  const { switches, termLists } = form.catalogue.schema;
  const onTerms = Object.keys(termLists).flatMap((prefix) => [`add-${prefix}`, `remove-${prefix}`]);
  for (const action of [...Object.keys(switches), ...onTerms]) onAction(action, (value) => act(action, value));
}

function commit(box) {
  clearTimeout(typing.get(box.name));
  if (typing.delete(box.name) && box.isConnected) edit({ [box.name]: box.value });
}

async function choose(name, value) {
  await act(name, value);
  if (value === "own") $(`box-${name.replace("preset-", "")}`).select();
}

export function showForm() {
  const { switches, termLists, mostTerms } = form.catalogue.schema;
  for (const [action, { on }] of Object.entries(switches)) {
    $(on).dataset[action] = form.positionOf(action);
    press(action, form.positionOf(action));
  }
  for (const prefix of Object.keys(termLists)) {
    document.querySelector(`[data-action="add-${prefix}"]`).hidden = form.terms(prefix).length >= mostTerms;
    const kinds = form.terms(prefix).map((term) => term.kind).join();
    if (kinds === kindsShown[prefix]) continue;
    kindsShown[prefix] = kinds;
    const focused = document.activeElement.id;
    $(`${prefix}-list`).replaceChildren(...form.terms(prefix).map((term, index) => termElement(prefix, term, index)));
    fillInputFrames();
    if (focused.startsWith(`select-${prefix}`)) $(focused)?.focus();
  }
  showNamedRows();
  for (const control of $("controls").querySelectorAll("input[name], select[name]")) showValue(control);
}

const termElement = (prefix, { kind }, index) => built(JSON.parse(form.catalogue.terms[prefix][kind].replaceAll("#", index)));

function shownValue(name) {
  if (name.startsWith("preset-")) return form.presetOf(name.replace("preset-", "")) ?? "own";
  if (!name.endsWith("-kind")) return form.valueOf(name) ?? "";
  const kind = form.valueOf(name);
  const preset = Object.keys(form.catalogue.schema.termLists[name.split("-")[0]].kinds[kind]).map((key) => form.presetOf(name.replace("kind", key))).find(Boolean);
  return preset ? `${kind}:${preset}` : kind;
}

function showValue(control) {
  const value = shownValue(control.name);
  if (control.type === "range") return control.setAttribute("aria-valuetext", value);
  if (control.type === "checkbox") return (control.checked = Boolean(value));
  const isTable = typeof value === "object";
  if (!typing.has(control.name)) setValue(control, isTable ? "" : value);
  if (control.type !== "text") return;
  control.dataset.prompt ??= control.placeholder;
  const table = isTable && `a table of ${value.value.length}${value.y ? ` × ${value.y.length}` : ""} points${value.u ? " in u" : ""}`;
  if (control.placeholder !== (table || control.dataset.prompt)) control.placeholder = table || control.dataset.prompt;
  if (control.closest(".slider")) control.parentElement.style.setProperty("--characters", Math.min(control.value.length, LONGEST_NUMBER));
  const prompt = control.closest(".wall")?.querySelector(".prompt");
  const words = prompt && (form.catalogue.schema.wallPrompts[form.wallAt(control.name).kind] ?? "");
  if (prompt && prompt.textContent !== words) prompt.textContent = words;
  const field = control.closest("[data-idle-at]");
  field?.toggleAttribute("data-idle", value === field.dataset.idleAt && field.closest(".term").matches(":only-child") && control !== document.activeElement);
}

// Puts the message beside its field, clears all others, and returns the field's label if there is such a field.
export function showError(name, cause) {
  let label = null;
  for (const message of document.querySelectorAll("[data-message]")) {
    const isAtFault = message.dataset.message === name;
    const box = $(`box-${message.dataset.message}`) ?? $(`select-${message.dataset.message}`);
    const title = isAtFault && (message.dataset.title ?? box?.labels[0]?.textContent ?? name); // `labels` searches the page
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
