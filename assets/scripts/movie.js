// The solution's frames: the heatmap or surface, the profile, the 2D field and its line cut, and playback.

import { $, onAction, press } from "./dom.js";
import { line, nearest, unpackFrames } from "./frames.js";
import { overlayLines, overlayTraces, widened } from "./overlays.js";
import { draw } from "./plots.js";
import { onChange, setDisplay, state } from "./state.js";

const PLAY_TIME = 4000;
let movie = null;
let playing = null;
let painted = {};

export function bindMovie() {
  onAction("surface", (on) => setDisplay({ surface: Boolean(on) }));
  onAction("play", () => (playing ? pause() : play()));
  $("slider-time").addEventListener("input", ({ target }) => {
    if (!movie) return;
    const time = movie.t[target.value] / (movie.t.at(-1) || 1);
    pause();
    setDisplay({ time });
  });
  $("slider-cut").addEventListener("input", ({ target }) => movie && setDisplay({ cut: movie.y?.[target.value] }));
  onChange((what) => what.display && paint());
  press("surface", "");
}

// Without new frames, only the overlays have changed.
export function showMovie(received) {
  if (received) movie = unpackFrames(received);
  if (!movie) return;
  $("view-movie").dataset.dim = movie.dim;
  painted = received ? {} : { ...painted, frame: undefined };
  paint();
}

export const initialProfile = () => movie?.dim === 1 && movie.symbol === "u" && { x: movie.x, value: line(movie, 0, 0) };

function profileLines(frame, cut) {
  const exact = movie.exact ? [line(movie, frame, cut, movie.exact)] : [];
  const y = movie.dim === 2 ? movie.y[cut] : 0;
  return [line(movie, 0, cut), line(movie, frame, cut), ...exact, ...overlayLines(movie.t[frame], y)];
}

function profileFigure(frame, cut) {
  const { data, layout } = movie.profile;
  const lines = profileLines(frame, cut);
  const own = data.map((trace, index) => ({ ...trace, x: movie.x, visible: index > 0 || !isFitted() }));
  const traces = [...own, ...overlayTraces()].map((trace, index) => ({ ...trace, y: lines[index] }));
  const yaxis = isFitted() ? { ...layout.yaxis, range: rangeOf(lines.slice(1)) } : widened(layout.yaxis);
  return { data: traces, layout: { ...layout, yaxis } };
}

const isFitted = () => movie.fits && movie.profile.layout.yaxis.type !== "log";

function rangeOf(lines) {
  const values = lines.flatMap((values) => [...values]);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const margin = 0.06 * (high - low || 1);
  return [low - margin, high + margin];
}

export function animationFrames(most) {
  if (!movie) return [];
  const frames = new Set(Array.from({ length: most }, (_, n) => nearest(movie.t, (n / (most - 1)) * movie.t.at(-1))));
  return [...frames].map((frame) => ({
    figure: movie.dim === 2 ? fieldFigure(frame) : profileFigure(frame, 0),
    title: `t = ${short(movie.t[frame])}`,
  }));
}

const withPoints = (figure, points) => ({ ...figure, data: [{ ...figure.data[0], x: movie.x, ...points }] });

const fieldFigure = (frame) => withPoints(movie.field, { y: movie.y, z: Array.from(movie.y, (_, row) => line(movie, frame, row)) });

// A cut that was chosen on another domain gives way to the middle.
const cutWithin = (y, { cut } = state.display) => (cut >= y[0] && cut <= y.at(-1) ? cut : y[y.length >> 1]);

function paint() {
  press("surface", state.display.surface ? "on" : "");
  if (!movie) return;
  const { y, t, dim, symbol } = movie;
  const now = {
    frame: nearest(t, (state.display.time ?? 1) * t.at(-1)),
    cut: dim === 2 ? nearest(y, cutWithin(y)) : 0,
    surface: Boolean(state.display.surface),
  };
  const { frame, cut, surface } = now;

  if (cut !== painted.cut || surface !== painted.surface) {
    const z = Array.from(t, (_, n) => line(movie, n, cut));
    draw("evolution", withPoints(surface ? movie.surface : movie.evolution, { y: t, z }));
  }
  if (cut !== painted.cut || frame !== painted.frame) draw("profile", profileFigure(frame, cut));
  if (dim === 2 && frame !== painted.frame) draw("field", fieldFigure(frame));
  painted = now;

  const atCut = dim === 2 ? ` at y = ${short(y[cut])}` : "";
  $("evolution-title").textContent = `Evolution ${symbol}(x, t)${atCut}`;
  $("profile-title").textContent = `Profile ${symbol}(·, t)${atCut}`;
  $("field-title").textContent = `Field ${symbol}(x, y, t)`;
  showSlider("time", frame, t.length, `t = ${short(t[frame])}`);
  markRow("evolution", () => (painted.surface ? null : movie.t[painted.frame]));
  if (dim === 2) {
    showSlider("cut", cut, y.length, `cut y = ${short(y[cut])}`);
    markRow("field", () => movie.y?.[painted.cut]);
  }
}

const short = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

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
    box.on("plotly_afterplot", place);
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

function pause() {
  if (!playing) return;
  cancelAnimationFrame(playing);
  playing = null;
  document.querySelector(".play").setAttribute("aria-pressed", false);
  setDisplay({});
}
