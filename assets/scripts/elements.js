// Typed access to the parts of the page that are always there.

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const inputById = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @param {string} selector @param {ParentNode} within */
export const all = (selector, within = document) => /** @type {HTMLElement[]} */ ([...within.querySelectorAll(selector)]);

/** A plot's element, with what Plotly keeps on it. @param {string} id @returns {any} */
export const plotById = (id) => document.getElementById(id);

/** Pixels to a rem, which grows on a projector. */
export const rem = () => Number.parseFloat(getComputedStyle(document.documentElement).fontSize);

/** If the change removes the focused control, the keyboard carries on from the same place. @param {HTMLElement} part @param {() => void} change */
export function keepingFocus(part, change) {
  const hadFocus = part.contains(document.activeElement);
  change();
  if (!hadFocus || part.contains(document.activeElement)) return;
  const heir = part.checkVisibility() ? part : byId("equation");
  if (!heir.hasAttribute("tabindex")) heir.tabIndex = -1;
  heir.focus({ preventScroll: true });
}
