// Says in words what a figure's scales leave out.

import { unpack } from "./plots.js";

/** @typedef {{ data: any[], layout: any }} Figure */

const SLACK = 0.005; // of a scale, which is about a line's width

/** As in 3.1×10⁻⁴, with the digits that a scale of this length tells apart. @param {number} value @param {number} length */
export function written(value, length = Math.abs(value)) {
  const digits = Math.min(Math.max(2 + Math.floor(Math.log10(Math.abs(value) / length) + 0.7) || 2, 2), 15);
  const [mantissa, power] = value.toExponential(digits - 1).split("e").map(Number);
  const raised = String(power).replace(/./g, (sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
  const isPlain = power > -4 && power < Math.max(4, digits);
  return (isPlain ? String(Number(value.toPrecision(digits))) : `${mantissa === 1 ? "" : `${mantissa}×`}10${raised}`).replace("-", "−");
}

/** A pair of numbers on an axis, with the digits that keep them apart. @param {any} axis @param {number} end @param {number} value */
function both({ type, range }, end, value) {
  const length = Math.min(Math.abs(value - end) * 3, type === "log" ? Number.POSITIVE_INFINITY : range[1] - range[0]);
  return [written(end, length), written(value, Math.max(length, Math.abs(value - end)))];
}

/** @param {any} values @returns {ArrayLike<number>} */
const numbers = (values) => (values?.bdata === undefined ? (values ?? []) : unpack(values));

/** @param {ArrayLike<number>[]} lines */
export function spanOf(lines) {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const line of lines) {
    for (let i = 0; i < line.length; i++) {
      if (line[i] < low) low = line[i];
      if (line[i] > high) high = line[i];
    }
  }
  return [low, high];
}

/** The least and the largest value that an axis shows, give or take a line's width. @param {any} axis */
function endsOf({ range: [low, high], type }) {
  const ends = [low - SLACK * (high - low), high + SLACK * (high - low), low, high];
  return type === "log" ? ends.map((end) => 10 ** end) : ends;
}

/** @param {any[]} traces @param {any} axis */
function offTheScale(traces, axis) {
  // An error is 0 at t = 0, which nobody looks for on a logarithmic scale.
  const lines = traces.map(({ x, y }) => Array.prototype.slice.call(numbers(y), Number(axis.type === "log" && numbers(x)[0] === 0 && numbers(y)[0] === 0)));
  const [[low, high], [least, most, bottom, top]] = [spanOf(lines), endsOf(axis)];
  const found = high > most ? [`values from ${both(axis, top, high).join(" up to ")}`] : [];
  if (axis.type !== "log") return low < least ? [...found, `values from ${both(axis, bottom, low).join(" down to ")}`] : found;
  if (low < -bottom) return [...found, `negative values (down to ${written(low)}), and those below ${written(bottom)}`];
  return low < least && high > 0 ? [...found, `values below ${written(bottom)}`] : found;
}

/** @param {any[]} traces @param {any} axis @param {"x" | "y"} key */
function offTheEnds(traces, axis, key) {
  const [[low, high], [least, most]] = [spanOf(traces.map((trace) => numbers(trace[key]))), endsOf(axis)];
  const sides = (key === "x" ? ["left", "right"] : ["lower", "upper"]).filter((_, end) => (end ? high > most : low < least));
  return sides.length ? [`what lies past the ${sides.join(" and ")} edge${sides.length > 1 ? "s" : ""}`] : [];
}

/** @param {any} trace */
function offTheColours({ z, zmin, zmax, cmin, cmax }) {
  const [[low, high], range] = [spanOf(z), [zmin ?? cmin, zmax ?? cmax]];
  const passed = [[range[0], low], [range[1], high]].filter(([end, value], side) => (value - end) * (2 * side - 1) > SLACK * (range[1] - range[0]));
  return passed.map(([end, value]) => `The scale stops at ${both({ range }, end, value).join(", but values reach ")}.`);
}

/** Sentences. @param {Figure} figure @returns {string[]} */
export function leftOut({ data, layout: { xaxis, yaxis, meta } }) {
  const traces = data.filter((trace) => trace.hoverinfo !== "skip" && trace.visible !== false && numbers(trace.y).length);
  const image = traces.find((trace) => trace.z);
  const missing = [
    ...(!yaxis?.range ? [] : image ? offTheEnds(traces, yaxis, "y") : offTheScale(traces, yaxis)),
    ...(xaxis?.range ? offTheEnds(traces, xaxis, "x") : []),
  ];
  return [meta?.leftOut, ...(image ? offTheColours(image) : []), missing.length && `Not shown: ${missing.join("; ")}.`].filter(Boolean);
}
