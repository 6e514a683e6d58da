// Axes and colour scales that stay as they are while the problem changes.

import { plotById } from "./elements.js";
import { AXES, kindOf, settingsOf, setSettings } from "./plot-settings.js";
import { givenFigureOf } from "./plots.js";

/** @typedef {import("./left-out.js").Figure} Figure */

const COLOURS = ["zmin", "zmax", "cmin", "cmax", "colorscale"];

/** A lock on other axes waits for those to return. @param {string} id @param {Figure} figure */
export const isLocked = (id, figure) => settingsOf(id).lock?.of === kindOf(figure);

/** A zoom lies within the locked axes, so it stays too. @param {string} id */
export function toggleLock(id) {
  const figure = givenFigureOf(id);
  if (isLocked(id, figure)) return setSettings(id, { lock: undefined });
  const { data, layout } = figure;
  const ranges = AXES.filter((name) => layout[name]).map((name) => [name, [...(layout[name].range ?? plotById(id)._fullLayout[name].range)]]);
  const colours = COLOURS.filter((key) => key in (data[0] ?? {})).map((key) => [key, data[0][key]]);
  const scales = { ranges: Object.fromEntries(ranges), height: layout.scene?.zaxis.range, colours: Object.fromEntries(colours) };
  setSettings(id, { lock: { of: kindOf(figure), margin: layout.margin, ...scales } });
}

/** @param {string} id @param {Figure} figure @returns {Figure} */
export function held(id, figure) {
  if (!isLocked(id, figure)) return figure;
  const { ranges = {}, height, margin, colours } = settingsOf(id).lock ?? {};
  const layout = { ...figure.layout, margin };
  for (const name of AXES.filter((axis) => layout[axis] && ranges[axis])) {
    // The figure's own ticks suit only its own range.
    const ticks = String(layout[name].range) !== String(ranges[name]) && { dtick: undefined };
    layout[name] = { ...layout[name], range: ranges[name], ...ticks };
  }
  if (layout.scene && height) layout.scene = { ...layout.scene, zaxis: { ...layout.scene.zaxis, range: height } };
  return { data: figure.data.map((trace) => ({ ...trace, ...colours })), layout };
}
