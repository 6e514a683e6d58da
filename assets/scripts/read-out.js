// Opens the bar that gives u at a place and time. Those are options of the home view, and the server reads them.

import { onAction } from "./dom.js";
import { byId, plotById } from "./elements.js";
import { catalogue } from "./form.js";
import { shownAt } from "./movie.js";
import { changed, onChange, setDisplay, state } from "./state.js";

const SECOND_CLICK = 400; // ms within which another click makes it a double-click, which resets the axes
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

const options = () => /** @type {Record<string, Record<string, string> | undefined>} */ (state.options);
const isOpen = () => Boolean(options()[catalogue.home]?.read);

export function bindReadOut() {
  onAction("read-off", (/** @type {string} */ read, /** @type {HTMLElement} */ button) => {
    button.closest("dialog")?.close();
    choose({ read });
    if (!read) return;
    if (byId("profile-panel").dataset.room === "away") setDisplay({ plot: "profile" }); // it was behind a tab
    requestAnimationFrame(() => byId("box-option-x").focus());
  });
  document.addEventListener("pointerdown", () => clearTimeout(timer), true);
  byId("profile").addEventListener("click", clicked);
  onChange((/** @type {{ request?: boolean }} */ what) => {
    if (what.request) byId("read-out").hidden = !isOpen() || state.view !== catalogue.home;
  });
}

/** @param {Record<string, string>} values */
function choose(values) {
  options()[catalogue.home] = { ...options()[catalogue.home], ...values };
  state.view = catalogue.home;
  changed({ request: true });
}

/** @param {MouseEvent} event */
function clicked({ target, detail, clientX }) {
  const area = /** @type {Element} */ (target).closest(".nsewdrag");
  const isTapToHover = !isOpen() && matchMedia("(pointer: coarse)").matches;
  if (!area || detail > 1 || isTapToHover || state.view !== catalogue.home || area.closest('[data-drawing="true"]')) return;
  const [low, high] = plotById("profile").layout.xaxis.range;
  const { left, width } = area.getBoundingClientRect();
  const x = toThePixel(low + ((clientX - left) / width) * (high - low), (high - low) / width);
  const { y, t } = shownAt();
  clearTimeout(timer);
  // An empty t is the final time, whatever that becomes.
  timer = setTimeout(choose, SECOND_CLICK, { read: "yes", x, y: written(y), t: written(t) });
}

/** @param {number | undefined} value */
const written = (value) => (value === undefined ? "" : String(Number(value.toPrecision(10))));

/** @param {number} value @param {number} pixel */
function toThePixel(value, pixel) {
  const unit = 10 ** Math.round(Math.log10(pixel));
  return String(Number((Math.round(value / unit) * unit).toPrecision(14)));
}
