// What every plot gets: a name, a lock for its axes, a zoom, a button to fill the window, and a word on what it leaves out.

import { element, onAction } from "./dom.js";
import { all, byId } from "./elements.js";
import { leftOut } from "./left-out.js";
import { held, isLocked, toggleLock } from "./locks.js";
import { settingsOf } from "./plot-settings.js";
import { adjustFigures, redraw, replaceReset } from "./plots.js";
import { onChange, setDisplay, state } from "./state.js";
import { followZoom, isZoomed, resetZoom, zoomed } from "./zoom.js";

/** @type {Map<string, { panel: HTMLElement, remark: HTMLElement, lock: HTMLElement, fill: HTMLElement }>} */
const tools = new Map();
/** @type {Map<string, string>} The settings with which each plot was last drawn. */
const drawnWith = new Map();
let filled = "";

const wanted = () => /** @type {{ fill?: string }} */ (state.display).fill ?? "";

export function bindPlotTools() {
  adjustFigures(adjusted);
  onAction("lock", toggleLock);
  onAction("reset-axes", resetZoom);
  replaceReset((/** @type {HTMLElement} */ plot) => resetZoom(plot.id));
  document.addEventListener("new-plot", (event) => followZoom(/** @type {CustomEvent} */ (event).detail));
  onAction("fill", (/** @type {string} */ id) => setDisplay({ fill: filled === id ? undefined : id }));
  onChange(() => {
    for (const [id, settings] of drawnWith) if (settings !== JSON.stringify(settingsOf(id))) redraw(id);
    showFill();
  });
}

/** Whether there was a plot to put back. */
export function unfill() {
  const was = filled;
  if (was) setDisplay({ fill: undefined });
  return Boolean(was);
}

/** @param {string} id @param {import("./left-out.js").Figure} given */
function adjusted(id, given) {
  const { remark, lock } = tools.get(id) ?? equip(id);
  const figure = held(id, given);
  const [text, undo] = isZoomed(id, figure) ? [[...leftOut(figure), "Zoomed. "].join(" "), "Show all"] : [leftOut(figure).join(" "), ""];
  if (remark.textContent !== text + undo) {
    remark.textContent = text;
    if (undo) remark.append(Object.assign(element("button", { action: "reset-axes", value: id }, undo), { className: "link" }));
  }
  remark.toggleAttribute("data-on-colour", Boolean(figure.data[0]?.z));
  if (lock.ariaPressed !== String(isLocked(id, given))) lock.ariaPressed = String(isLocked(id, given));
  drawnWith.set(id, JSON.stringify(settingsOf(id)));
  return zoomed(id, figure);
}

/** @param {string} id */
function equip(id) {
  const frame = /** @type {HTMLElement} */ (byId(id).parentElement);
  const panel = /** @type {HTMLElement} */ (frame.closest(".panel"));
  const [title] = all("h2", panel);
  frame.role = "group";
  frame.ariaLabel ??= title.textContent;
  const button = (/** @type {string} */ action, /** @type {string} */ ariaLabel, /** @type {string} */ hint) =>
    Object.assign(element("button", { action, value: id, hint }), { className: `icon ${action}`, ariaLabel, ariaPressed: "false" });
  const name = id.replaceAll("-", " ");
  const lock = button("lock", `Lock the axes of the ${name} plot`, "Keep these axes while the sliders move");
  const fill = button("fill", `Fill the window with the ${name} plot`, "Fill the window with this plot. Esc goes back");
  title.parentNode?.append(Object.assign(element("div", {}, lock, fill), { className: "plot-tools" }));
  const remark = frame.appendChild(Object.assign(element("p", {}), { className: "plot-remark" }));
  const own = { panel, remark, lock, fill };
  tools.set(id, own);
  showFill();
  return own;
}

function showFill() {
  const id = wanted() && tools.get(wanted())?.panel.checkVisibility() ? wanted() : "";
  if (id === filled) return;
  filled = id;
  byId("app").toggleAttribute("data-filled", Boolean(id));
  for (const [name, { panel, fill }] of tools) {
    panel.toggleAttribute("data-fills", name === id);
    fill.ariaPressed = String(name === id);
  }
}
