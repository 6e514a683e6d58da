// Shows what the server has read in the form: where the sliders stand, which controls apply, and which example this is.

import { all, byId, inputById } from "./elements.js";
import { catalogue, valueOf as entryOf } from "./form.js";

/**
 * @typedef {{ text: string, min?: number, max?: number, value?: number, unit?: number, suffix?: string }} Slider
 * @typedef {{ sliders: Record<string, Slider>, example: string, idle: string[] }} Reading
 */

/** @type {WeakMap<HTMLInputElement, { unit: number, text: string, suffix: string }>} Of a slider that counts units, with the text for which its range holds. */
const scales = new WeakMap();

export const currentExample = () => byId("example").dataset.example;

/** @param {Reading | null | undefined} reading */
export function showReading(reading) {
  if (!reading) return;
  for (const [name, { text, unit, suffix = "", ...place }] of Object.entries(reading.sliders)) {
    const slider = inputById(`slider-${name}`);
    // A slider keeps its range for as long as it sets the text itself.
    if (!slider || text !== entryOf(name) || scales.get(slider)?.text === text) continue;
    for (const key of /** @type {const} */ (["min", "max", "value"])) if (key in place && Number(slider[key] || Number.NaN) !== place[key]) slider[key] = String(place[key]);
    if (unit) scales.set(slider, { unit, text, suffix });
  }
  for (const part of all("[data-for]")) part.toggleAttribute("hidden", reading.idle.includes(part.dataset.for ?? ""));
  const title = catalogue.exampleTitles[reading.example] ?? "Your own problem";
  const button = byId("example");
  if (button.textContent === title) return;
  Object.assign(button, { textContent: title, ariaLabel: `Examples: ${title}` }).dataset.example = reading.example;
}

/** @param {number} power */
const powerOfTwo = (power) => (power < 0 && power >= -16 ? `1/${2 ** -power}` : `2^${power}`);

/** @param {number} value */
function shortest(value) {
  const rounded = Number(value.toPrecision(6));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e6);
  return isPlain ? String(rounded) : rounded.toExponential().replace("+", "");
}

/**
 * The text for a slider's position. Undefined for a parameter whose typed value the server has not read yet.
 * @param {HTMLInputElement} slider @param {string} name
 */
export function sliderText(slider, name) {
  const kind = /** @type {HTMLElement} */ (slider.closest(".slider")).dataset.scale;
  if (kind) return kind === "log2" ? powerOfTwo(Number(slider.value)) : kind === "digits" ? `1e-${slider.value}` : slider.value;
  const scale = scales.get(slider);
  if (!scale || scale.text !== entryOf(name)) return undefined;
  scale.text = shortest(Number(slider.value) * scale.unit) + scale.suffix;
  return scale.text;
}
