// The solution's frames: the heatmap or surface, the profile, the 2D field and its line cut, and playback.

import { $, onAction, press, setProps } from "./dom.js";
import { draw, unpack, updateTraces } from "./plots.js";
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
    const time = movie.t[target.value] / movie.t.at(-1);
    pause();
    setDisplay({ time });
  });
  $("slider-cut").addEventListener("input", ({ target }) => movie && setDisplay({ cut: movie.x[target.value] }));
  onChange((what) => what.display && paint());
  press("surface", "");
}

export function showMovie(received) {
  const [x, t, u, exact] = ["x", "t", "u", "exact"].map((key) => received[key] && unpack(received[key]));
  movie = { ...received, x, t, u, exact };
  $("view-solution").dataset.dim = movie.dim;
  painted = {};
  paint();
}

function nearest(values, wanted) {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (Math.abs(values[i] - wanted) < Math.abs(values[best] - wanted)) best = i;
  return best;
}

// u along x in one frame; in 2D, at the row `cut` of y.
function line(values, frame, cut) {
  const n = movie.x.length;
  if (movie.dim === 1) return values.subarray(frame * n, (frame + 1) * n);
  return values.constructor.from(movie.x, (_, i) => values[(frame * n + i) * n + cut]);
}

const withTraces = (figure, key, values) => ({ ...figure, data: figure.data.map((trace, i) => ({ ...trace, [key]: values[i] })) });

function paint() {
  press("surface", state.display.surface ? "on" : "");
  if (!movie) return;
  const { x, t, u, exact, dim } = movie;
  const now = {
    frame: nearest(t, (state.display.time ?? 1) * t.at(-1)),
    cut: dim === 2 ? nearest(x, state.display.cut ?? 0) : 0,
    surface: Boolean(state.display.surface),
  };
  const { frame, cut, surface } = now;
  const isNew = painted.frame === undefined;

  if (cut !== painted.cut || surface !== painted.surface) {
    const z = Array.from(t, (_, n) => line(u, n, cut));
    draw("evolution", withTraces(surface ? movie.surface : movie.evolution, "z", [z]));
  }
  if (cut !== painted.cut || frame !== painted.frame) {
    const curves = [line(u, 0, cut), line(u, frame, cut), ...(exact ? [line(exact, frame, cut)] : [])];
    if (isNew) draw("profile", withTraces(movie.profile, "y", curves));
    else updateTraces("profile", "y", curves);
  }
  if (dim === 2 && frame !== painted.frame) {
    const z = [Array.from(x, (_, row) => line(u, frame, row))];
    if (isNew) draw("field", withTraces(movie.field, "z", z));
    else updateTraces("field", "z", z);
  }
  painted = now;

  const atCut = dim === 2 ? ` at y = ${short(x[cut])}` : "";
  $("evolution-title").textContent = `Evolution u(x, t)${atCut}`;
  $("profile-title").textContent = `Profile u(·, t)${atCut}`;
  showSlider("time", frame, t.length, `t = ${short(t[frame])}`);
  markRow("evolution", () => (painted.surface ? null : movie.t[painted.frame]));
  if (dim === 2) {
    showSlider("cut", cut, x.length, `cut y = ${short(x[cut])}`);
    markRow("field", () => movie.x[painted.cut]);
  }
}

const short = (value) => String(Number(value.toPrecision(3))).replace("-", "−");

function showSlider(name, value, count, text) {
  const slider = $(`slider-${name}`);
  if (Number(slider.max) !== count - 1 || Number(slider.value) !== value) setProps(slider.id, { max: count - 1, value });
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
