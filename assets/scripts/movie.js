// The solution's frames: the heatmap or surface, the profile, the 2D field and its line cut, and playback.

import { $, onAction, press } from "./dom.js";
import { asText } from "./figure-image.js";
import { line, nearest, unpackFrames } from "./frames.js";
import { spanOf, written } from "./left-out.js";
import { covered } from "./outside.js";
import { absentOverlays, dimInLegend, labelOf, overlayLines, overlayTraces, widened } from "./overlays.js";
import { draw } from "./plots.js";
import { crossSection } from "./round.js";
import { onChange, setDisplay, state } from "./state.js";

const PLAY_TIME = 4000;
const LOG_DECADES = 7; // below the peak, as on the scale for the whole run; further down there is only rounding
let movie = null;
let playing = null;
let painted = {};

export function bindMovie() {
  onAction("surface", (on) => setDisplay({ surface: Boolean(on) }));
  onAction("refit", () => setDisplay({ refit: !state.display.refit }));
  onAction("play", () => (playing ? pause() : play()));
  $("slider-time").addEventListener("input", ({ target }) => {
    if (!movie) return;
    const time = movie.t[target.value] / (movie.t.at(-1) || 1);
    pause();
    setDisplay({ time });
  });
  $("slider-cut").addEventListener("input", ({ target }) => movie && setDisplay({ cut: movie.y?.[target.value] }));
  onChange((what) => {
    if (what.afresh) stop();
    if (what.display) paint();
  });
  press("surface", "");
}

// Without new frames, only the overlays have changed.
export function showMovie(received) {
  if (received) movie = unpackFrames(received);
  if (!movie) return;
  Object.assign($("view-movie").dataset, { dim: movie.dim, round: movie.round, observed: movie.isObserved });
  painted = received ? {} : { ...painted, frame: undefined };
  paint();
}

export const initialProfile = () => movie?.dim === 1 && movie.symbol === "u" && { x: movie.x, value: line(movie, 0, 0).map((u) => u || 0) };

function profileLines(frame, cut) {
  const exact = movie.exact ? [line(movie, frame, cut, movie.exact)] : [];
  const y = movie.dim === 2 ? movie.y[cut] : 0;
  return [line(movie, 0, cut), line(movie, frame, cut), ...exact, ...overlayLines(movie.t[frame], y)];
}

// The profile's cut and time. There is no cut in 1D, and no time at the end of the run.
export const shownAt = () => ({ y: movie.y?.[painted.cut], t: painted.frame < movie.t.length - 1 ? movie.t[painted.frame] : undefined });

export const initialField = () =>
  movie?.dim === 2 && movie.symbol === "u" && {
    x: movie.x,
    y: movie.y,
    value: Array.from(movie.x, (_, i) => movie.u.subarray(i * movie.y.length, (i + 1) * movie.y.length).map((u) => u || 0)),
    spans: [movie.field.layout.xaxis.range, movie.field.layout.yaxis.range],
  };

const absentAt = (frame, cut) => absentOverlays(movie.t[frame], movie.y?.[cut] ?? 0);

function profileFigure(frame, cut) {
  const { data, layout } = movie.profile;
  const lines = profileLines(frame, cut);
  const traces = [...data.map((trace) => ({ ...trace, x: movie.x, text: asText(labelOf(trace.name) ?? "") })), ...overlayTraces()].map((trace, index) => ({ ...trace, y: lines[index] }));
  const yaxis = state.display.refit ? refitted(layout.yaxis, lines.slice(1)) : widened(layout.yaxis, movie.favoursLater);
  const leftOut = [...new Set([layout.meta?.leftOut, ...absentAt(frame, cut).map(({ sentence }) => sentence)])].join(" ").trim();
  return covered({ data: traces, layout: { ...layout, yaxis, meta: { leftOut } } }, movie.outside, cut, "below");
}

function refitted(yaxis, lines) {
  if (yaxis.type !== "log") return lines.some((values) => values.some(Number.isFinite)) ? { ...yaxis, range: rangeOf(lines, 0.06) } : yaxis;
  const [low, high] = spanOf(lines.map((values) => values.filter((value) => value > 0))).map(Math.log10);
  return high >= low ? { ...yaxis, range: rangeOf([[Math.max(low, high - LOG_DECADES), high]], 0.06), dtick: undefined } : yaxis;
}

function rangeOf(lines, share) {
  const [low, high] = spanOf(lines);
  const extent = high - low || Math.abs(high) || 1;
  return [low - share * extent, low + (1 + share) * extent];
}

export function animation(most) {
  if (!movie) return null;
  const chosen = new Set(Array.from({ length: most }, (_, n) => nearest(movie.t, (n / (most - 1)) * movie.t.at(-1))));
  const id = movie.field && $("field-panel").checkVisibility() ? "field" : "profile";
  const figureAt = (frame) => (id === "field" ? fieldFigure(frame) : profileFigure(frame, painted.cut));
  const frames = [...chosen].map((frame) => ({ figure: figureAt(frame), time: `t = ${short(movie.t[frame])}` }));
  return { id, frames, remark: state.display.refit ? "The scale is fitted to each frame." : "" };
}

// What a title has to add, for a plot of one moment.
export const atOnce = (id) => (["profile", "field"].includes(id) ? `, ${$("time-value").textContent}` : "");

// With the names of the page's legend.
export const labelled = (id, figure) =>
  id === "profile" ? { ...figure, data: figure.data.map((trace) => ({ ...trace, meta: { label: labelOf(trace.name) } })) } : figure;

const withPoints = (figure, points) => ({ ...figure, data: [{ ...figure.data[0], x: movie.x, ...points }] });

function fieldFigure(frame) {
  const points = movie.round ? crossSection(movie.x, line(movie, frame, 0)) : { y: movie.y, z: Array.from(movie.y, (_, row) => line(movie, frame, row)) };
  const [figure, { z }] = [withPoints(state.display.surface && !movie.round ? movie.surface : movie.field, points), points];
  if (!state.display.refit) return figure;
  const [{ zmin, zmax }, [low, high]] = [movie.field.data[0], rangeOf(z, 0)];
  const range = zmin === -zmax ? [Math.min(low, -high), Math.max(-low, high)] : [low, high];
  const { scene } = figure.layout;
  Object.assign(figure.data[0], scene ? { cmin: range[0], cmax: range[1] } : { zmin: range[0], zmax: range[1] });
  return scene ? { ...figure, layout: { ...figure.layout, scene: { ...scene, zaxis: { ...scene.zaxis, range } } } } : figure;
}

// A cut that was chosen on another domain gives way to the middle.
const cutWithin = (y, { cut } = state.display) => (cut >= y[0] && cut <= y.at(-1) ? cut : y[y.length >> 1]);

function paint() {
  press("surface", state.display.surface ? "on" : "");
  press("refit", state.display.refit ? "" : null);
  if (!movie) return;
  const { y, t, dim, symbol } = movie;
  const now = {
    frame: nearest(t, (state.display.time ?? 1) * t.at(-1)),
    cut: dim === 2 ? nearest(y, cutWithin(y)) : 0,
    surface: Boolean(state.display.surface),
    refit: Boolean(state.display.refit),
  };
  const { frame, cut, surface, refit } = now;
  const isNewFrame = frame !== painted.frame || refit !== painted.refit;

  if (cut !== painted.cut || surface !== painted.surface) {
    const z = Array.from(t, (_, n) => line(movie, n, cut));
    draw("evolution", covered(withPoints(surface && dim === 1 ? movie.surface : movie.evolution, { y: t, z }), movie.outside, cut, "above"));
  }
  if (cut !== painted.cut || isNewFrame) draw("profile", profileFigure(frame, cut));
  if (movie.field && (isNewFrame || surface !== painted.surface)) draw("field", fieldFigure(frame));
  dimInLegend(absentAt(frame, cut));
  painted = now;

  const atCut = dim === 2 ? ` at y = ${placeOn(y, cut)}` : "";
  $("evolution-title").textContent = `Evolution ${symbol}(x, t)${atCut}`;
  $("profile-title").textContent = `Profile ${symbol}(x)${atCut}`;
  $("field-title").textContent = movie.round ? `Cut through the ${movie.round}` : `Field ${symbol}(x, y)`;
  showSlider("time", frame, t.length, `t = ${short(t[frame])}`);
  markRow("evolution", () => (painted.surface && movie.dim === 1 ? null : movie.t[painted.frame]));
  if (dim === 2) {
    showSlider("cut", cut, y.length, `cut y = ${placeOn(y, cut)}`);
    markRow("field", () => (painted.surface ? null : movie.y?.[painted.cut]));
  }
}

const short = (value) => written(value, value / 10);
const placeOn = (axis, index) => written(axis[index], Math.min(axis.at(-1) - axis[0], Math.abs(axis[index])) / 10);

function showSlider(name, value, count, text) {
  const slider = $(`slider-${name}`);
  Object.assign(slider, { max: count - 1, value });
  slider.setAttribute("aria-valuetext", text);
  $(`${name}-value`).textContent = text;
}

// A line laid over the plot: moving one of Plotly's own would redraw the heatmap in every frame.
function markRow(id, height) {
  const box = $(id);
  let cursor = box.parentNode.querySelector(".plot-cursor");
  const place = () => {
    const { xaxis, yaxis } = box._fullLayout ?? {};
    const y = height() === null || !yaxis?.l2p ? NaN : yaxis.l2p(height());
    cursor.hidden = !(y > 1 && y < yaxis._length - 1);
    if (!cursor.hidden) cursor.style.cssText = `left:${xaxis._offset}px;width:${xaxis._length}px;top:${yaxis._offset + y}px`;
  };
  if (!cursor) {
    cursor = box.parentNode.appendChild(Object.assign(document.createElement("div"), { className: "plot-cursor" }));
    document.addEventListener("new-plot", ({ detail }) => {
      if (detail !== id) return;
      box.on("plotly_afterplot", place);
      place();
    });
  }
  place();
}

function play() {
  const from = (state.display.time ?? 1) < 1 ? state.display.time : 0;
  const began = performance.now() - from * PLAY_TIME;
  const step = () => {
    state.display.time = Math.min((performance.now() - began) / PLAY_TIME, 1);
    paint();
    if (state.display.time < 1) playing = requestAnimationFrame(step);
    else pause();
  };
  playing = requestAnimationFrame(step);
  document.querySelector(".play").setAttribute("aria-pressed", true);
}

function stop() {
  cancelAnimationFrame(playing);
  playing = null;
  document.querySelector(".play").setAttribute("aria-pressed", false);
}

function pause() {
  if (!playing) return;
  stop();
  setDisplay({});
}
