// A figure that stands on its own: light, with a title, a whole legend, its parameters and what it leaves out.

import { leftOut } from "./left-out.js";
import { legendHeight, styled, wrapped, wrappedName } from "./plots.js";

/**
 * @typedef {import("./left-out.js").Figure} Figure
 * @typedef {{ width: number, height: number, marks: boolean }} Sheet `marks` keeps the working marks.
 * @typedef {{ title: string, parameters: string[], remarks?: string[] }} Words
 */

// These three have the same widths, and every system has one of them.
const FAMILY = 'Arial, Helvetica, "Liberation Sans", sans-serif';
const EDGE = 8; // pixels
const LEAST_SHARE = 0.35; // of the height, for the drawing
const SCALES = [1, 0.9, 0.8, 0.7]; // of the type and the lines, which shrink until all fits

/** Plotly reads a few HTML tags. @param {string} text */
export const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** @param {string[]} pieces */
const listed = (pieces) => pieces.map((piece, index) => (index < pieces.length - 1 ? `${piece},` : piece));

/** @param {Figure} figure @param {Words} words @param {Sheet} sheet @returns {Figure} */
function composed(figure, { title, parameters, remarks = leftOut(figure) }, { width, height, marks }) {
  const font = (/** @type {number} */ size) => `${size}px ${FAMILY}`;
  const { data, layout } = styled({ ...figure, layout: { ...figure.layout, showlegend: false } }, { width, height, scale: 1, family: FAMILY, isLight: true });
  const { margin, legend } = layout;
  margin.l += EDGE / 2;
  const room = width - margin.l - margin.r;
  for (const trace of data) {
    const isEmpty = !trace.z && !Array.prototype.some.call(trace.y, Number.isFinite);
    trace.showlegend = trace.showlegend !== false && trace.visible !== false && !trace.z && !isEmpty;
    if (trace.meta?.label) trace.name = asText(trace.meta.label);
    if (trace.showlegend) trace.name = wrappedName(trace.name, room, font(12));
  }
  const names = data.filter((/** @type {any} */ trace) => trace.showlegend).map((/** @type {any} */ trace) => trace.name);
  const heading = wrapped([title], width - 2 * EDGE, `bold ${font(13)}`);
  const footing = [listed(parameters), remarks].flatMap((pieces) => wrapped(pieces, width - 2 * EDGE, font(10.5)));
  const above = legendHeight(names, room, 12, FAMILY);
  margin.t = EDGE + heading.length * 17 + Math.max(above, EDGE) + 2;
  margin.b += footing.length * 13.65 + EDGE;
  const ink = legend.font.color;
  const note = { xref: "paper", yref: "paper", x: 0, xanchor: "left", align: "left", xshift: EDGE - margin.l, showarrow: false, borderpad: 0 };
  const isKept = (/** @type {any} */ mark) => marks || mark.name !== "working";
  const annotations = [
    ...(layout.annotations ?? []).filter(isKept),
    { ...note, text: `<b>${heading.map(asText).join("<br>")}</b>`, y: 1, yanchor: "top", yshift: margin.t - EDGE, font: { size: 13, color: ink } },
    { ...note, text: footing.map(asText).join("<br>"), y: 0, yanchor: "bottom", yshift: EDGE - margin.b, font: { size: 10.5 } },
  ].filter(({ text }) => text);
  Object.assign(legend, { orientation: "h", x: 0, xanchor: "left", y: 1, yanchor: "bottom", maxheight: height });
  return { data, layout: { ...layout, font: { ...layout.font, color: ink }, showlegend: names.length > 0, annotations, shapes: (layout.shapes ?? []).filter(isKept) } };
}

/** A data URL. @param {Figure} figure @param {Words} words @param {Sheet} sheet @param {"png" | "svg"} format @param {number} density Pixels of the image to one of the sheet. @returns {Promise<string>} */
export function imageOf(figure, words, sheet, format, density) {
  for (const share of SCALES) {
    const scale = share * Math.max(Math.min(sheet.width / 800, sheet.height / 500), 1);
    const [width, height] = [sheet.width / scale, sheet.height / scale];
    const made = composed(figure, words, { ...sheet, width, height });
    if (height - made.layout.margin.t - made.layout.margin.b < LEAST_SHARE * height) continue;
    const slack = format === "png" ? 1e-9 : 0; // or rounding could cost the canvas a row
    return /** @type {any} */ (window).Plotly.toImage(made, { format, width, height, scale: scale * density + slack });
  }
  throw new Error(`Size: ${sheet.width} × ${sheet.height} is too small for this figure with its legend and parameters. Choose a larger one.`);
}
