// Shows one line on whatever is pointed at, tapped or reached by the keyboard. layouts/frame/hints.py has the lines.

import { byId } from "./elements.js";
import { catalogue } from "./form.js";

const PAUSE = 450; // ms under a resting pointer
const GAP = 6; // pixels
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;
/** @type {EventTarget | null} */
let pointedAt = null;

export function bindHints() {
  byId("hint").popover = "manual";
  // Not pointerover, which also comes when the page moves under a pointer at rest.
  document.addEventListener("pointermove", ({ target, pointerType, buttons }) => {
    if (target === pointedAt || pointerType !== "mouse") return;
    pointedAt = target;
    hide();
    const found = !buttons && hintFor(/** @type {Element} */ (target));
    if (found) timer = setTimeout(show, PAUSE, found);
  });
  document.addEventListener("focusin", ({ target }) => {
    const control = /** @type {HTMLElement} */ (target);
    const found = hintFor(control);
    if (found) control.ariaDescription = found.text;
    if (found && !control.matches(":hover") && control.matches(":focus-visible")) timer = setTimeout(show, PAUSE, found);
  });
  // A finger cannot hover. It taps a symbol or a title, and holds a control.
  document.addEventListener("pointerdown", ({ target, pointerType }) => {
    hide();
    const touched = /** @type {Element} */ (target);
    const found = pointerType !== "mouse" && hintFor(touched);
    if (found) timer = setTimeout(show, touched.closest("button, input, select, summary") ? PAUSE : 0, found);
  });
  for (const event of ["input", "focusout", "keydown", "scroll", "pointercancel"]) document.addEventListener(event, hide, true);
  document.addEventListener("click", ({ target }) => /** @type {Element} */ (target).closest("button") && hide());
}

/** @param {Element} symbol */
function meaningOf(symbol) {
  const { symbols } = catalogue.hints;
  const scripted = symbol.closest("msub, msup, msubsup");
  const base = scripted?.firstElementChild?.textContent ?? "";
  if (scripted?.textContent === "u0") return symbols["u₀"];
  const bracket = (scripted?.previousElementSibling?.textContent ?? "") + base;
  if (base === "∂" && symbol.previousElementSibling?.localName === "mspace") return symbols.tempering;
  if (symbol.localName === "mn" && scripted?.localName !== "msub") return base === "∂" ? symbols.α : bracket.includes("Δ") && symbols.s;
  return symbols[base === "∂" ? base : (symbol.textContent ?? "")];
}

/** @param {Element} target @returns {{ anchor: Element, text: string } | undefined} */
export function hintFor(target) {
  const symbol = target.closest("#equation :is(mi, mo, mn)");
  const meaning = symbol && meaningOf(symbol);
  if (meaning) return { anchor: symbol, text: meaning };
  if (target.closest(".plot-frame")) return;
  const { controls } = catalogue.hints;
  for (let part = /** @type {HTMLElement | null} */ (target); part; part = part.parentElement) {
    if (part.title) {
      // The browser would show it a second time.
      part.dataset.hint = part.title;
      part.removeAttribute("title");
    }
    const { action, value, hint } = part.dataset;
    const text = hint ?? controls[`${action} ${value}`] ?? controls[action ?? part.id];
    if (text) return { anchor: target.closest("button, input, select, summary, label") ?? part, text };
  }
}

/** @param {{ anchor: Element, text: string }} found */
function show({ anchor, text }) {
  if (!anchor.checkVisibility()) return;
  const line = Object.assign(byId("hint"), { textContent: text });
  line.style.left = "0";
  line.showPopover();
  const { left, right, top, bottom } = anchor.getBoundingClientRect();
  const [width, height] = [line.offsetWidth, line.offsetHeight];
  line.style.left = `${Math.max(Math.min((left + right - width) / 2, document.documentElement.clientWidth - width - GAP), GAP)}px`;
  line.style.top = `${top - height - GAP > 0 ? top - height - GAP : bottom + GAP}px`;
}

function hide() {
  clearTimeout(timer);
  if (byId("hint").matches(":popover-open")) byId("hint").hidePopover();
}
