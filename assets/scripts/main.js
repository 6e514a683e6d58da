// Starts the page, and puts each reply on it.

import { bindControls, showError, showForm } from "./controls.js";
import { $, onAction, setProps } from "./dom.js";
import { bindDownloads, offered } from "./downloads.js";
import { edit, loadCatalogue } from "./form.js";
import { bindMovie, showMovie } from "./movie.js";
import { draw, redrawAll } from "./plots.js";
import * as session from "./session.js";
import { onChange, state } from "./state.js";
import { showStatus } from "./status.js";
import { bindViews, showView } from "./views.js";

const plotlyLoaded = new Promise((resolve) => {
  document.head.append(Object.assign(document.createElement("script"), { src: $("plotly-source").href, onload: resolve }));
});
// Plotly measures text once, so the font has to be there first.
const plotlyReady = Promise.allSettled([plotlyLoaded, document.fonts.load("12px Inter", "aα")]);

export async function start(catalogue) {
  loadCatalogue(catalogue);
  bindControls();
  bindMovie();
  bindViews();
  bindDownloads();
  onAction("change", (changes) => edit(JSON.parse(changes)));
  onAction("cancel", session.cancel);
  onAction("confirm", session.confirm);
  onAction("theme", switchTheme);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawAll);
  onChange((what) => {
    if (what.form) showForm();
    if (what.request) showView();
    if (what.form || what.request) session.ask();
  });
  session.begin(show);
  showForm();
  showView();
  session.ask();
}

export const receive = session.receive;

async function show(reply, isLatest) {
  const parts = Object.values(reply.parts ?? {});
  for (const part of parts) {
    for (const [id, markup] of Object.entries(part.markup ?? {})) $(id).innerHTML = markup;
    for (const [id, text] of Object.entries(part.text ?? {})) $(id).textContent = text;
    for (const [id, children] of Object.entries(part.components ?? {})) setProps(id, { children });
    Object.assign(offered, part.downloads);
  }
  if (parts.some((part) => part.movie || part.figures)) await plotlyReady;
  for (const part of parts) {
    if (part.movie) showMovie(part.movie);
    for (const [id, figure] of Object.entries(part.figures ?? {})) draw(id, figure);
  }
  if (isLatest()) showStatus(reply, showError(reply.key, reply.cause), state.view);
}

function switchTheme() {
  const root = document.documentElement;
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = dark ? "light" : "dark";
  try {
    localStorage.setItem("fracheat-theme", root.dataset.theme);
  } catch {
    // Storage is blocked in some frames; the theme then lasts for this visit.
  }
  redrawAll();
}
