// Reads the form by the names of its controls, as layouts/editing/entries.py gives them. The schema says what each key holds.

import { changed, state } from "./state.js";

export let catalogue;

export const loadCatalogue = (loaded) => (catalogue = loaded);

export const openingState = () => ({ form: catalogue.opening.form, view: catalogue.home });

export const keyWith = (control) => Object.keys(catalogue.schema.keys).find((key) => catalogue.schema.keys[key].control === control);

export const dimension = () => state.form[keyWith("dimension")];

export const terms = (prefix) => state.form[catalogue.schema.termLists[prefix]?.key] ?? [];

// The table that holds a control's entry, the entry's place in it, and the schema of its key.
export function locate(name) {
  const [, prefix, index, own] = name.match(/^(\w+)-(\d+)-(.+)$/) ?? [];
  const term = terms(prefix)[index];
  if (own) return { table: term, place: own, key: `${prefix}-${own}`, ...catalogue.schema.termLists[prefix]?.kinds[term?.kind]?.[own] };
  const [key, ...steps] = name.split(/[.[\]]/).filter(Boolean);
  const described = { key, ...catalogue.schema.keys[key] };
  if (!steps.length) return { table: state.form, place: key, ...described };
  if (described.control === "spans") return { table: state.form[key]?.[steps[0]], place: steps[1], ...described };
  const place = ["parameters", "observables"].includes(described.control) ? name.slice(key.length + 1) : steps[0];
  return { table: state.form[key], place, ...described, default: "" };
}

// A wall is the name of its kind, or a table of that name and a formula, with any flags.
export function wallAt(name) {
  const { table, place } = locate(name);
  const wall = table?.[place] ?? table?.[catalogue.schema.otherSides] ?? "";
  if (typeof wall === "string") return { kind: wall, given: "" };
  const [kind, given] = Object.entries(wall).find(([, entry]) => typeof entry !== "boolean");
  return { kind: [kind, ...Object.keys(wall).filter((flag) => wall[flag] === true)].join(":"), given };
}

export function valueOf(name) {
  const { table, place, control, default: otherwise } = locate(name);
  if (control === "walls") return wallAt(name)[name.endsWith(".kind") ? "kind" : "given"];
  return table?.[place] ?? otherwise;
}

export function presetOf(name) {
  const presets = catalogue.schema.presets[locate(name).key] ?? {};
  return Object.keys(presets).find((preset) => presets[preset][dimension() - 1] === valueOf(name));
}

export function positionOf(action) {
  const { key, given, absent } = catalogue.schema.switches[action];
  return given === undefined ? String(state.form[key]) : key in state.form ? given : absent;
}

export const canonical = (value) =>
  JSON.stringify(value, (_, item) => (item?.constructor === Object ? Object.entries(item).sort(([one], [other]) => (one < other ? -1 : 1)) : item));

export function replaceForm(form) {
  state.form = structuredClone(form);
  changed({ form: true });
}
