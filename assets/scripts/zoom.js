// A plot's zoom, its camera and the curves that its legend has switched off. The state has them, and Plotly keeps none.

import { plotById } from "./elements.js";
import { AXES, kindOf, settingsOf, setSettings } from "./plot-settings.js";
import { figureOf, stepBack } from "./plots.js";

/** @typedef {import("./left-out.js").Figure} Figure */

/** @type {Map<string, string>} By plot, for the figure that it shows. */
const domains = new Map();

/** A zoom holds for as long as the axes show the same quantities over the same domain. @param {Figure} figure */
const domainOf = (figure) => JSON.stringify([figure.layout.xaxis?.range, figure.data[0]?.z && figure.layout.yaxis?.range]) + kindOf(figure);

/** @param {string} id @param {Figure} figure */
function zoomOf(id, figure) {
  const { zoom } = settingsOf(id);
  return zoom && zoom.of === domainOf(figure) ? zoom : undefined;
}

/** @param {string} id @param {Figure} figure */
export const isZoomed = (id, figure) => Object.keys(zoomOf(id, figure)?.ranges ?? {}).length > 0;

/** @param {string} id @param {Figure} figure @returns {Figure} */
export function zoomed(id, figure) {
  domains.set(id, domainOf(figure));
  const [{ ranges = {}, camera } = {}, { off = [] }] = [zoomOf(id, figure), settingsOf(id)];
  // Only the tool that is chosen in the mode bar outlasts a drawing.
  const layout = { ...figure.layout, uirevision: false, modebar: { uirevision: true } };
  for (const name of AXES) if (layout[name] && ranges[name]) layout[name] = { ...layout[name], range: ranges[name], dtick: undefined };
  if (camera && layout.scene) layout.scene = { ...layout.scene, camera };
  return { data: figure.data.map((trace) => (layout.showlegend && off.includes(trace.name) ? { ...trace, visible: "legendonly" } : trace)), layout };
}

/** @param {string} id */
export const resetZoom = (id) => setSettings(id, { zoom: undefined });

/** Call it once Plotly has drawn the plot. @param {string} id */
export function followZoom(id) {
  const box = plotById(id);
  box.on("plotly_doubleclick", () => setTimeout(resetZoom, 0, id));
  box.on("plotly_relayout", (/** @type {Record<string, any>} */ moved) => {
    const [of, { zoom }] = [domains.get(id), settingsOf(id)];
    const axes = AXES.filter((name) => Object.keys(moved).some((key) => key.startsWith(`${name}.range`)));
    const ranges = Object.fromEntries(axes.map((name) => [name, [...box._fullLayout[name].range]]));
    if (axes.length) setSettings(id, { zoom: { of, ranges: { ...(zoom?.of === of && zoom?.ranges), ...ranges } } });
    if (!moved["scene.camera"]) return;
    const { eye, center, up } = moved["scene.camera"];
    const own = Object.fromEntries(Object.entries(eye).map(([axis, distance]) => [axis, distance / stepBack(box.layout)]));
    setSettings(id, { zoom: { of, camera: { eye: own, center, up } } }, true);
  });
  box.on("plotly_restyle", () => {
    const names = figureOf(id).data.map((/** @type {any} */ trace) => trace.name);
    const elsewhere = (settingsOf(id).off ?? []).filter((name) => !names.includes(name));
    const off = [...elsewhere, ...names.filter((/** @type {string} */ name, /** @type {number} */ index) => name && box.data[index].visible === "legendonly")];
    setSettings(id, { off: off.length ? off : undefined });
  });
}
