// Says in words what a figure's scales leave out.

import { unpack } from "./plots.js";

/** @typedef {{ data: any[], layout: any }} Figure */

const SLACK = 0.005; // of a scale, which is about a line's width

/** Two digits, as in 3.1×10⁻⁴. @param {number} value */
function written(value) {
  const [mantissa, power] = value.toExponential(1).split("e").map(Number);
  const raised = String(power).replace(/./g, (sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
  return (Math.abs(power) < 4 ? String(Number(value.toPrecision(2))) : `${mantissa === 1 ? "" : `${mantissa}×`}10${raised}`).replace("-", "−");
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
  const found = high > most ? [`values above ${written(top)} (up to ${written(high)})`] : [];
  if (axis.type !== "log") return low < least ? [...found, `values below ${written(bottom)} (down to ${written(low)})`] : found;
  if (low < -bottom) return [...found, `negative values (down to ${written(low)}), and those below ${written(bottom)}`];
  return low < least && high > 0 ? [...found, `values below ${written(bottom)}`] : found;
}

/** @param {any[]} traces @param {any} axis @param {"x" | "y"} key */
function offTheEnds(traces, axis, key) {
  const [[low, high], [least, most, first, last]] = [spanOf(traces.map((trace) => numbers(trace[key]))), endsOf(axis)];
  const ends = [low < least && `before ${written(first)}`, high > most && `beyond ${written(last)}`].filter(Boolean);
  return ends.length ? [`what lies ${ends.join(" or ")} ${key === "x" ? "across" : "upwards"}`] : [];
}

/** @param {any} trace */
function offTheColours({ z, zmin, zmax, cmin, cmax }) {
  const [[low, high], bottom, top] = [spanOf(z), zmin ?? cmin, zmax ?? cmax];
  const passed = [[low, bottom], [high, top]].filter(([value, end], side) => (value - end) * (2 * side - 1) > SLACK * (top - bottom));
  return passed.map(([value, end]) => `The scale stops at ${written(end)}, but values reach ${written(value)}.`);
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
