// The tabs, and each view's own options.

import { $, built, fillInputFrames, onAction, press, setValue } from "./dom.js";
import { catalogue } from "./form.js";
import { changed, state } from "./state.js";

export function bindViews() {
  state.view = catalogue.home; // until a link names another
  onAction("view", (view) => openView(view));
  onAction("group", (view) => catalogue.views[state.view].group !== view && openView(view));
  onAction("open", (form) => openProblem(JSON.parse(form)));
  document.addEventListener("open-problem", ({ detail }) => openProblem(structuredClone(detail)));
  document.querySelector("main").addEventListener("change", ({ target }) => {
    if (!target.name?.startsWith("option-")) return;
    setOption(target.name.slice(7), target.value);
  });
  onAction("option-against", (against) => setOption("against", against));
  onAction("reseed", () => setOption("seed", String((Number(state.options[state.view]?.seed) || 1) + 1)));
}

export function setOption(key, value) {
  state.options[state.view] = { ...state.options[state.view], [key]: value };
  changed({ request: true });
}

function openView(view) {
  if (view === state.view) return;
  state.view = view;
  delete state.display.fill;
  changed({ request: true });
}

// The server sends null for a table or a long formula, which the form on the screen has.
function filledIn(entry, present) {
  if (entry === null) return present ?? "";
  if (typeof entry === "object") for (const key of Object.keys(entry)) entry[key] = filledIn(entry[key], present?.[key]);
  return entry;
}

function openProblem(brief) {
  const isAnother = !catalogue.views[state.view].readsForm;
  Object.assign(state, { form: filledIn(brief, state.form), view: catalogue.home }, isAnother && { aside: {}, plots: {} });
  changed({ form: true, request: true, afresh: isAnother });
}

// A view with a script of its own gets that, and its panels, when it is first opened.
export const scriptOf = (view) => import(`./${view}.js`);

function setUp(view) {
  const { frame, hasScript, panels } = catalogue.views[view];
  if (!hasScript || $(frame).firstChild) return;
  $(frame).append(...JSON.parse(panels).map(built));
  fillInputFrames();
  scriptOf(view);
}

export function showView() {
  setUp(state.view);
  $("app").dataset.view = state.view;
  press("view", state.view);
  const { group } = catalogue.views[state.view];
  press("group", group);
  for (const tabs of document.querySelectorAll("[data-group]")) tabs.hidden = tabs.dataset.group !== group;
  const frame = $(catalogue.views[state.view].frame);
  for (const view of document.querySelectorAll(".view")) view.hidden = view !== frame;
  const options = { ...catalogue.views[state.view].options, ...state.options[state.view] };
  press("option-against", options.against);
  $("study-options").inert = options.against === "time";
  for (const control of frame.querySelectorAll('[name^="option-"]')) {
    setValue(control, options[control.name.slice(7)] ?? "");
  }
}
