// Paints u₀ on the field, in 2D. The result is a table in the problem.

import { onAction, press } from "./dom.js";
import { edit } from "./edits.js";
import { byId, plotById } from "./elements.js";
import { catalogue, dimension, valueOf as entryOf } from "./form.js";
import { spanOf } from "./left-out.js";
import { initialField } from "./movie.js";
import { reveal } from "./room.js";
import { changed, onChange, setDisplay, state } from "./state.js";

/** @typedef {{ x: ArrayLike<number>, y: ArrayLike<number>, value: ArrayLike<number>[] }} Table Its values are by x, then y. */

const POINTS = 65;
const BRUSH = 0.07; // its radius, as a share of the field's mean side
/** @type {{ key: string, pad: SVGElement, display: object } | null} With the display to go back to. */
let session = null;
let brush = "add";

const canPaint = () => dimension() === 2 && state.view === catalogue.home && !(/** @type {any} */ (state).look.slope || /** @type {any} */ (state).display.surface);

export function bindPainting() {
  onAction("draw", (/** @type {string} */ key) => dimension() === 2 && (session ? stopPainting() : start(key)));
  onAction("brush", pick);
  onAction("clear-painting", () => session && edit({ [session.key]: "0" }));
  onChange((/** @type {{ afresh?: boolean }} */ what) => {
    if (session && what.afresh) session.display = {}; // the state that has been opened has its own
    if (session && (what.afresh || !canPaint())) stopPainting();
  });
}

/** @param {string} name */
function pick(name) {
  brush = name;
  press("brush", name);
}

/** @param {string} key */
function start(key) {
  const { time, refit } = /** @type {any} */ (state.display);
  Object.assign(state, { view: catalogue.home, look: { ...state.look, slope: false } });
  Object.assign(state.display, { time: 0, refit: true, surface: false });
  changed({ request: true, display: true });
  reveal("field");
  const pad = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  Object.assign(pad, { id: "paint-pad", innerHTML: "<polyline/>" }).addEventListener("pointerdown", stroke);
  byId("field").after(pad);
  session = { key, pad, display: { time, refit } };
  byId("field-panel").dataset.drawing = "true";
  press("draw", key);
  pick("add");
  byId("field-panel").scrollIntoView({ block: "nearest" });
}

/** Whether it was under way. */
export function stopPainting() {
  if (!session) return false;
  const { pad, display } = session;
  session = null;
  pad.remove();
  byId("field-panel").dataset.drawing = "false";
  press("draw", null);
  setDisplay(display);
  return true;
}

/** The point before this place, and the share of the way to the next. @param {ArrayLike<number>} points @param {number} place */
function cellOf(points, place) {
  let before = 0;
  while (before < points.length - 2 && points[before + 1] < place) before++;
  return [before, Math.min(Math.max((place - points[before]) / (points[before + 1] - points[before]), 0), 1)];
}

/** @param {Table} table @param {number} x @param {number} y */
function valueAt(table, x, y) {
  const [[i, a], [j, b]] = [cellOf(table.x, x), cellOf(table.y, y)];
  const along = (/** @type {number} */ row) => (1 - a) * table.value[i][row] + a * table.value[i + 1][row];
  return (1 - b) * along(j) + b * along(j + 1);
}

/** @param {number[]} ends */
function evenPoints([low, high]) {
  const digits = 6 + Math.max(Math.floor(Math.log10(Math.abs(high) / (high - low))), 0);
  return Array.from({ length: POINTS }, (_, i) => Number((low + ((high - low) * i) / (POINTS - 1)).toPrecision(Math.min(digits, 17))));
}

/** @param {number[]} point @param {number[]} from @param {number[]} to */
function distance([x, y], [x0, y0], [x1, y1]) {
  const share = Math.min(Math.max(((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1), 0), 1);
  return Math.hypot(x - x0 - share * (x1 - x0), y - y0 - share * (y1 - y0));
}

/** @param {PointerEvent} down */
function stroke(down) {
  const [shown, { xaxis, yaxis } = /** @type {any} */ ({})] = [initialField(), plotById("field")._fullLayout];
  if (!shown || !xaxis || !session) return;
  const [{ key, pad }, finished] = [session, new AbortController()];
  const trail = /** @type {SVGElement} */ (pad.firstChild);
  const radius = BRUSH * Math.sqrt(xaxis._length * yaxis._length);
  /** @type {number[][]} In pixels. */
  const path = [];
  const follow = (/** @type {PointerEvent} */ { clientX, clientY }) => {
    const box = pad.getBoundingClientRect();
    path.push([clientX - box.left, clientY - box.top]);
    trail.setAttribute("points", [path[0], ...path].join(" "));
  };
  const finish = () => {
    finished.abort();
    trail.removeAttribute("points");
    const reach = (/** @type {number} */ x, /** @type {number} */ y) => {
      const point = [xaxis._offset + xaxis.l2p(x), yaxis._offset + yaxis.l2p(y)];
      return path.reduce((least, to, index) => Math.min(least, distance(point, path[index - 1] ?? to, to)), radius) / radius;
    };
    edit({ [key]: painted(entryOf(key), shown, reach) });
  };
  trail.style.cssText = `stroke-width:${1.4 * radius};stroke:${brush === "add" ? "#fde725" : "#440154"}`;
  pad.setPointerCapture(down.pointerId);
  pad.addEventListener("pointermove", follow, { signal: finished.signal });
  pad.addEventListener("lostpointercapture", finish, { signal: finished.signal });
  follow(down);
}

/** @param {any} given @param {Table & { spans: number[][] }} shown @param {(x: number, y: number) => number} reach The distance from the stroke, in radii, up to 1. */
function painted(given, shown, reach) {
  // A quick second stroke may come before the picture of the first.
  const base = given.y ? given : given === "0" ? { x: [0, 1], y: [0, 1], value: [[0, 0], [0, 0]] } : shown;
  const [low, high] = spanOf(base.value);
  const [floor, top] = high > low ? [Math.max(low, 0), high > 0 ? high : -low] : [0, high + (Math.abs(high) || 1)];
  // Few digits keep the link short, and a hand has no more.
  const unit = 10 ** (Math.floor(Math.log10(Math.max(top, high) - low)) - 2);
  const [x, y] = shown.spans.map(evenPoints);
  const value = x.map((across) =>
    y.map((up) => {
      const [before, cover] = [valueAt(base, across, up), Math.min(2 * Math.cos((Math.PI / 2) * reach(across, up)) ** 2, 1)];
      const after = before + cover * ((brush === "add" ? top : floor) - before);
      return Number((Math.round(after / unit) * unit).toPrecision(15));
    }),
  );
  return { x, y, value };
}
