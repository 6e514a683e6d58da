// Saves a plot as PNG or SVG, and the movie as a GIF.

import { beforeDialog, openDialog } from "./dialogs.js";
import { element, onAction } from "./dom.js";
import { attempt, save } from "./downloads.js";
import { all, byId, inputById } from "./elements.js";
import { imageOf } from "./figure-image.js";
import { catalogue } from "./form.js";
import { encodeGif } from "./gif.js";
import { leftOut } from "./left-out.js";
import { held } from "./locks.js";
import { animation, atOnce, labelled } from "./movie.js";
import { figureOf, replaceCamera } from "./plots.js";
import { state } from "./state.js";
import { zoomed } from "./zoom.js";

const SIDES = { least: 200, most: 2400, animated: 1200 }; // pixels
const DENSITY = 3;

/** @type {Map<string, string[]>} By plot. They come with its figure, so they are those of what it shows. */
const parameters = new Map();

/** @param {{ parameters?: string[], figures?: object, movie?: object }} part */
export function keepParameters(part) {
  for (const id of part.movie ? ["evolution", "profile", "field"] : Object.keys(part.figures ?? {})) parameters.set(id, part.parameters ?? []);
}

export function bindFigureFiles() {
  onAction("take-figure", (/** @type {"png" | "svg"} */ format, /** @type {HTMLElement} */ button) => attempt(button, () => takeFigure(format)));
  onAction("take-animation", (/** @type {string} */ _, /** @type {HTMLElement} */ button) => attempt(button, takeAnimation));
  beforeDialog("files", listFigures);
  replaceCamera((/** @type {HTMLElement} */ plot) => {
    openDialog("files");
    inputById("select-figure").value = plot.id;
    all('[data-action="take-figure"]')[0].focus();
  });
  const sizes = inputById("select-size");
  const sides = ["box-width", "box-height"].map(inputById);
  sizes.addEventListener("change", () => {
    if (sizes.value !== "own") [sides[0].value, sides[1].value] = sizes.value.split("x");
  });
  for (const side of sides) side.addEventListener("input", () => Object.assign(sizes, { value: "own" }));
  sizes.dispatchEvent(new Event("change"));
}

/** @param {Element} plot */
const titleOf = (plot) => plot.closest(".panel")?.querySelector("h2")?.textContent ?? "";

function listFigures() {
  const plots = all(".view:not([hidden]) .js-plotly-plot").filter((plot) => plot.closest(".panel")?.checkVisibility());
  const options = plots.map((plot) => Object.assign(element("option", {}, titleOf(plot)), { value: plot.id, selected: Boolean(plot.closest('[data-room="main"]')) }));
  byId("select-figure").replaceChildren(...options);
}

/** @param {number} most */
function sheet(most) {
  const [width, height] = ["width", "height"].map((side) => {
    const size = Number(inputById(`box-${side}`).value);
    if (Number.isInteger(size) && size >= SIDES.least && size <= most) return size;
    throw new Error(`Size: the ${side} must be a whole number of pixels, from ${SIDES.least} to ${most}.`);
  });
  return { width, height, marks: inputById("box-marks").checked };
}

/** @param {"png" | "svg"} format */
async function takeFigure(format) {
  const id = inputById("select-figure").value;
  if (!id) throw new Error("There is no figure yet.");
  const words = { title: titleOf(byId(id)) + atOnce(id), parameters: parameters.get(id) ?? [] };
  const image = await imageOf(labelled(id, figureOf(id)), words, sheet(SIDES.most), format, format === "png" ? DENSITY : 1);
  return save(`fracheat-${id}.${format}`, await (await fetch(image)).blob());
}

/** @param {AbortSignal} signal @param {(text: string) => void} report */
async function takeAnimation(signal, report) {
  const movie = catalogue.views[/** @type {any} */ (state.view)].hasMovie && animation(41);
  const titles = Object.values(catalogue.views).flatMap((/** @type {any} */ view) => (view.hasMovie ? [view.title] : []));
  if (!movie) throw new Error(`The animation is of the profile: open the ${titles.slice(0, -1).join(", ")} or ${titles.at(-1)} view.`);
  const { id, frames } = movie;
  const { width, height, marks } = sheet(SIDES.animated);
  const figures = frames.map((/** @type {any} */ { figure }) => labelled(id, zoomed(id, held(id, figure))));
  // All frames get the same words, or the axes would move.
  const sentences = figures.map((/** @type {any} */ figure) => leftOut(figure).join(" "));
  const longest = sentences.reduce((/** @type {string} */ best, /** @type {string} */ text) => (text.length > best.length ? text : best));
  const remarks = [movie.remark, longest && (sentences.every((/** @type {string} */ text) => text === longest) ? longest : `At ${frames[sentences.indexOf(longest)].time}: ${longest}`)].filter(Boolean);
  const canvas = /** @type {CanvasRenderingContext2D} */ (Object.assign(document.createElement("canvas"), { width, height }).getContext("2d", { willReadFrequently: true }));
  const pictures = [];
  for (const [index, figure] of figures.entries()) {
    const words = { title: `${titleOf(byId(id))}, ${frames[index].time}`, parameters: parameters.get(id) ?? [], remarks };
    const image = Object.assign(new Image(), { src: await imageOf(figure, words, { width, height, marks }, "png", 1) });
    await image.decode();
    signal.throwIfAborted();
    canvas.drawImage(image, 0, 0);
    pictures.push(canvas.getImageData(0, 0, width, height));
    report(`Drawing frame ${pictures.length} of ${frames.length}.`);
  }
  return save("fracheat.gif", encodeGif(pictures, 4000 / frames.length));
}
