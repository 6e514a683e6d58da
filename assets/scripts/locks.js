// Axes and colour scales that stay as they are while the problem changes.

import { plotById } from "./elements.js";
import { figureOf, quantityOf } from "./plots.js";

/** @typedef {import("./left-out.js").Figure} Figure */

/** @type {Map<string, Figure>} Each plot as it was when it was locked. */
const locks = new Map();

/** @param {string} id */
export const isLocked = (id) => locks.has(id);

/** The plots that were locked. */
export function releaseLocks() {
  const ids = [...locks.keys()];
  locks.clear();
  return ids;
}

/** It holds what is on the screen, a zoom included. @param {string} id */
export function toggleLock(id) {
  if (locks.delete(id)) return;
  const [{ data, layout }, box] = [figureOf(id), plotById(id)];
  const axes = ["xaxis", "yaxis"].filter((name) => layout[name]).map((name) => [name, { ...layout[name], range: [...box._fullLayout[name].range] }]);
  locks.set(id, { data, layout: { ...layout, ...Object.fromEntries(axes) } });
}

/** Axes for another quantity, or of another kind, cannot be kept. @param {Figure} figure */
const kindOf = ({ data, layout: { xaxis, yaxis, scene } }) =>
  JSON.stringify([Boolean(scene), data[0]?.colorbar?.title, ...[xaxis, yaxis].map((axis) => [axis?.type, quantityOf(axis)])]);

/** @param {string} id @param {Figure} figure @returns {Figure} */
export function held(id, figure) {
  const lock = locks.get(id);
  if (lock && kindOf(lock) !== kindOf(figure)) locks.delete(id);
  if (!lock || !locks.has(id)) return figure;
  const layout = { ...figure.layout, margin: lock.layout.margin };
  for (const name of ["xaxis", "yaxis"]) if (layout[name]) layout[name] = { ...lock.layout[name], title: layout[name].title };
  if (layout.scene) layout.scene = lock.layout.scene;
  const colours = ["zmin", "zmax", "cmin", "cmax", "colorscale"].filter((key) => key in (lock.data[0] ?? {}));
  return { data: figure.data.map((trace) => ({ ...trace, ...Object.fromEntries(colours.map((key) => [key, lock.data[0][key]])) })), layout };
}
