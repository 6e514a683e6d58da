// Edits to the problem. Nothing here touches the page.

import { inDimension, isNested, nestedEdit, nestedValue, rewritten, tidy } from "./sample.js";
import { changed, openForm, state } from "./state.js";

export let catalogue;

export const loadCatalogue = (loaded) => (catalogue = loaded);

export const openingState = () => ({ form: catalogue.examples[catalogue.opening][0], view: catalogue.home });

const byDimension = (list, dim = state.form.dim) => list[dim - 1];

// A control's name is a key of the form, or term-<index>-<key>.
function locate(name) {
  const [, index, key] = name.match(/^term-(\d+)-(.+)$/) ?? [];
  return key ? [state.form.operator[index] ?? {}, key] : [state.form, name];
}

export function valueOf(name) {
  if (isNested(name)) return nestedValue(state.form, name);
  const [table, key] = locate(name);
  return table[key] ?? catalogue.defaults[key] ?? catalogue.terms[table.kind]?.defaults[key];
}

// Null removes a key.
export function edit(values) {
  const before = JSON.stringify(state.form);
  for (const entry of Object.entries(values)) {
    const [name, value] = isNested(entry[0]) ? nestedEdit(state.form, ...entry) : entry;
    const [table, key] = locate(name);
    if (value === null) delete table[key];
    else table[key] = value;
  }
  tidy(state.form);
  if (JSON.stringify(state.form) !== before) changed({ form: true });
}

export function presetOf(key, formula) {
  const presets = catalogue.presets[key];
  return Object.keys(presets).find((name) => byDimension(presets[name].formulas) === formula);
}

export function pickPreset(key, name) {
  const { formulas, settings } = catalogue.presets[key][name];
  edit({ [key]: byDimension(formulas), ...settings });
}

export const canonical = (value) =>
  JSON.stringify(value, (_, item) => (item?.constructor === Object ? Object.entries(item).sort() : item));

export function currentExample() {
  const { tolerance, ...stated } = state.form;
  if (!stated.conservative) delete stated.conservative;
  const form = canonical(stated);
  return Object.keys(catalogue.examples).find((name) => canonical(byDimension(catalogue.examples[name])) === form);
}

// A tolerance is a way of solving, so it stays.
export function pickExample(name, dim) {
  const { tolerance } = state.form;
  if (state.lesson) state.view = catalogue.home;
  openForm({ ...byDimension(catalogue.examples[name], dim), ...(tolerance && { tolerance }) });
}

export function replaceForm(form) {
  state.form = structuredClone(form);
  changed({ form: true });
}

function newTerm(kind, previous = {}) {
  const values = Object.entries(catalogue.terms[kind].examples).map(([key, texts]) => [key, byDimension(texts)]);
  const kept = values.filter(([key]) => key in previous).map(([key]) => [key, previous[key]]);
  return { kind, ...Object.fromEntries([...values, ...kept]) };
}

// `choice` is a kind, or levy:<preset>.
export function pickKind(index, choice) {
  const [kind, preset] = choice.split(":");
  const term = newTerm(kind, state.form.operator[index]);
  if (kind === "levy") {
    term.density = byDimension(preset ? catalogue.presets.density[preset].formulas : catalogue.terms.levy.examples.density);
  }
  const operator = state.form.operator.with(index, term);
  edit({ operator, ...withoutOrder(operator) });
}

export const addTerm = () => edit({ operator: [...state.form.operator, newTerm("laplacian")] });

export function removeTerm(index) {
  const operator = state.form.operator.toSpliced(index, 1);
  edit({ operator, ...withoutOrder(operator) });
}

// When the last term with an s goes, formulas that used it keep its value.
function withoutOrder(operator) {
  const s = state.form.operator.find((term) => "s" in term)?.s;
  if (s === undefined || operator.some((term) => "s" in term)) return {};
  const keys = ["diffusivity", "initial", "source", "exact"].filter((key) => typeof state.form[key] === "string");
  const nested = rewritten(state.form, (formula) => withValueOfS(formula, s));
  return { ...nested, ...Object.fromEntries(keys.map((key) => [key, withValueOfS(state.form[key], s)])) };
}

// A head such as `lambda x, s:` keeps its s. In LaTeX, `sx` is a product, and a round bracket would end an argument.
function withValueOfS(formula, s) {
  const head = formula.match(/^(?:[^=<>!~&{#%]*=(?!=))?(?:\s*@\([^)]*\)|\s*(?:lambda|def)\b[^:]*:)?/)[0];
  const isLatex = /\\[A-Za-z]|[$]|[_^]\{/.test(formula);
  const value = isLatex ? `{${s}}` : `(${s})`;
  const inWord = (word) => {
    if (word === "E_s") return `E_${value}`;
    return /^s_?$/.test(word) || (isLatex && /^[xyztes]+(?:_|\d*)$/.test(word)) ? word.replaceAll("s", value) : word;
  };
  return head + formula.slice(head.length).replace(/\\\\|\\[A-Za-z]+|[A-Za-z]\w*/g, inWord);
}

// Presets become their twins in the other dimension; the user's own formulas stay.
export function switchDimension(dim) {
  const { form } = state;
  if (dim === form.dim) return;
  if (currentExample()) return pickExample(currentExample(), dim);
  const twin = (key, formula) => {
    const preset = catalogue.presets[key][presetOf(key, formula)];
    return preset ? byDimension(preset.formulas, dim) : formula;
  };
  const resized = (vectors) =>
    vectors.split(";").map((vector) => vector.split(",")[0].trim() + (dim === 2 ? ", 0" : "")).join("; ");
  const operator = form.operator.map((term) => ({
    ...term,
    ...("density" in term && { density: twin("density", term.density) }),
    ...("axis" in term && { axis: "" }),
    ...("z" in term && { z: resized(term.z) }),
    ...("sigma" in term && { sigma: resized(term.sigma) }),
  }));
  const formulas = { diffusivity: twin("diffusivity", form.diffusivity), initial: twin("initial", form.initial) };
  edit({ dim, operator, ...formulas, ...byDimension(catalogue.meshes, dim), ...inDimension(form, dim) });
}
