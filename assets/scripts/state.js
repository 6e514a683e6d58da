// All that the user has chosen. Everything on the page follows from it, and a link holds it.

const blank = () => ({
  form: null, // the problem, with each value as the text in its box, or as a table
  aside: {}, // entries that a switch has taken out of the form, for when it is put back
  pins: [], // more forms
  view: null, // a key of catalogue.views
  options: {}, // for the server, by view
  look: {}, // for the server, in every view with a profile
  display: {}, // for the page alone
  plots: {}, // by plot: its zoom, its lock, and the curves that are switched off
  fit: {}, // what was asked of the fit that is `underWay`, and of the last that had a `result`; and the `draft` of an experiment
  lesson: "",
});

export const state = blank();

const listeners = [];

export const onChange = (listener) => listeners.push(listener);

// `what` says which of form, request and display have changed, `afresh` that another problem has been opened,
// `gradual` that more changes of the kind are likely to follow at once, and `inPlace` that this is no step for Back.
export const changed = (what) => listeners.forEach((listener) => listener(what));

export function setDisplay(values) {
  Object.assign(state.display, values);
  changed({ display: true, gradual: true });
}

export function setLook(values) {
  Object.assign(state.look, values);
  changed({ request: true });
}

export function replaceState(values) {
  Object.assign(state, blank(), structuredClone(values));
  changed({ form: true, request: true, display: true, afresh: true });
}

// A lesson takes along all that it brought: its data, its pins and its looks.
export function openForm(form, view = state.view, aside = {}) {
  const { lesson, display } = state;
  replaceState({ ...(lesson ? { display: { mode: display.mode } } : state), form, view, aside, plots: {} });
}
