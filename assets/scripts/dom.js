// The few ways in which the scripts touch the page.

const ATTRIBUTE_NAMES = { className: "class", htmlFor: "for" };

export const $ = (id) => document.getElementById(id);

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

// Setting the same text again would move the caret.
export function setValue(input, value) {
  if (input.value !== String(value)) input.value = value;
}

export function fillInputFrames() {
  for (const frame of document.querySelectorAll(".input-frame:empty")) {
    frame.append(built({ type: "input", props: JSON.parse(frame.dataset.input) }));
    const help = { className: "functions", ariaLabel: "List the functions", title: "List the functions that a formula may use" };
    if (frame.matches(".formula")) frame.append(Object.assign(element("button", { action: "functions" }, "ƒ"), help));
  }
}

// One of Dash's HTML components, without the pass over the whole page that Dash would make. Strings stay text.
export function built(component) {
  if (typeof component === "string") return component;
  const { children, ...props } = component.props;
  const made = element(component.type, {}, ...[children ?? []].flat().map(built));
  for (const [name, value] of Object.entries(props)) {
    if (value !== null && value !== false) made.setAttribute(ATTRIBUTE_NAMES[name] ?? name, value);
  }
  return made;
}

// `data` becomes data-… attributes, and a string among the children stays text.
export function element(tag, data, ...children) {
  const made = document.createElement(tag);
  Object.assign(made.dataset, data);
  made.append(...children);
  return made;
}
