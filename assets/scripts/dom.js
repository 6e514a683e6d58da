// The few ways in which the scripts touch the page.

export const $ = (id) => document.getElementById(id);

export const setProps = (id, props) => window.dash_clientside.set_props(id, props);

export function onAction(action, handle) {
  document.addEventListener("click", (event) => {
    const button = event.target.closest?.(`[data-action="${action}"]`);
    if (button) handle(button.dataset.value, button);
  });
}

export function press(action, value) {
  for (const button of document.querySelectorAll(`[data-action="${action}"]`)) {
    button.setAttribute("aria-pressed", button.dataset.value === String(value));
  }
}

// Dash owns its inputs, and would put back any value that it had not been told of.
export function setValue(input, value) {
  if (input.value === String(value)) return;
  if (input.tagName !== "SELECT") setProps(input.id, { value });
  else input.value = value;
}

// `data` becomes data-… attributes, and a string among the children stays text.
export function element(tag, data, ...children) {
  const made = document.createElement(tag);
  Object.assign(made.dataset, data);
  made.append(...children);
  return made;
}

// Only to place things on the page: the server reads the text itself.
export function roughValue(text) {
  const [, first, operation, second] = text.replace(/\s/g, "").match(/^([\d.e-]+)(?:([/^])(-?[\d.]+))?$/) ?? [];
  return operation === "/" ? first / second : operation === "^" ? first ** second : Number(first);
}
