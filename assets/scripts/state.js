// All that the user has chosen. Everything on the page follows from it.

export const state = {
  form: null, // the problem, with each value as the text in its box
  view: "solution",
  options: {}, // for the server, by view
  display: {}, // for the page alone
};

const listeners = [];

export const onChange = (listener) => listeners.push(listener);

// `what` says which of form, request and display have changed.
export const changed = (what) => listeners.forEach((listener) => listener(what));

export function setDisplay(values) {
  Object.assign(state.display, values);
  changed({ display: true });
}
