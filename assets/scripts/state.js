// All that the user has chosen. Everything on the page follows from it, and a link holds it.

const blank = () => ({
  form: null, // the problem, with each value as the text in its box, or as a table
  pins: [], // more forms
  view: null, // a key of catalogue.views
  options: {}, // for the server, by view
  look: {}, // for the server, in every view with a profile
  display: {}, // for the page alone
  lesson: "",
});

export const state = blank();

const listeners = [];

export const onChange = (listener) => listeners.push(listener);

// `what` says which of form, request and display have changed, and `afresh` that another problem has been opened.
export const changed = (what) => listeners.forEach((listener) => listener(what));

export function setDisplay(values) {
  Object.assign(state.display, values);
  changed({ display: true });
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
export function openForm(form) {
  const { lesson, display } = state;
  replaceState(lesson ? { form, view: state.view, display: { mode: display.mode } } : { ...state, form });
}
