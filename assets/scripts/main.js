// Starts the page, and puts each reply on it.

import { bindControls, showError, showForm } from "./controls.js";
import { bindDialogs } from "./dialogs.js";
import { $, built, fillInputFrames, onAction } from "./dom.js";
import { bindDownloads, offered } from "./downloads.js";
import { edit, loadCatalogue } from "./form.js";
import { bindLessons } from "./lessons.js";
import { followLinks } from "./links.js";
import { bindMethod } from "./method.js";
import { bindMovie, showMovie } from "./movie.js";
import { bindOverlays, keepOverlay, showLegend, showLooks } from "./overlays.js";
import { bindOwnData } from "./own-data.js";
import { bindParameters, showOffer } from "./parameters.js";
import { draw, redrawAll } from "./plots.js";
import { bindSample } from "./sample-controls.js";
import * as session from "./session.js";
import { bindSharing } from "./sharing.js";
import { onChange, state } from "./state.js";
import { showStatus } from "./status.js";
import { bindViews, scriptOf, showView } from "./views.js";

// Plotly measures text once, so the font has to be there first.
const plotlyReady = Promise.allSettled([window.plotlyLoaded, document.fonts.load("12px Inter", "aα")]);

export async function start(catalogue) {
  loadCatalogue(catalogue);
  fillInputFrames();
  bindControls();
  bindSample();
  bindMethod();
  bindParameters();
  bindMovie();
  bindViews();
  bindDownloads();
  bindDialogs();
  bindLessons();
  bindOverlays();
  bindOwnData();
  bindSharing();
  onAction("change", (changes) => edit(JSON.parse(changes)));
  onAction("cancel", session.cancel);
  onAction("confirm", session.confirm);
  onAction("theme", switchTheme);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawAll);
  onChange((what) => {
    if (!what.form && !what.request) return;
    session.ask(); // first, so that the server works while the controls are updated
    if (what.form) showForm();
    if (what.request) showView();
    showLooks();
  });
  session.begin(show);
  await followLinks();
}

async function show(reply, isLatest) {
  const parts = Object.values(reply.parts ?? {});
  for (const part of parts) {
    for (const [id, markup] of Object.entries(part.markup ?? {})) $(id).innerHTML = markup;
    for (const [id, text] of Object.entries(part.text ?? {})) $(id).textContent = text;
    for (const [id, children] of Object.entries(part.components ?? {})) $(id).replaceChildren(...children.map(built));
    Object.assign(offered, part.downloads);
  }
  for (const part of parts) for (const [view, news] of Object.entries(part.scripts ?? {})) (await scriptOf(view)).receive(news);
  if (parts.some((part) => part.movie || part.figures || part.overlay || part.legend)) await plotlyReady;
  for (const [name, part] of Object.entries(reply.parts ?? {})) if (part.overlay) keepOverlay(name, part.overlay);
  const { movie, legend } = reply.parts ?? {};
  if (legend) showLegend(legend.legend);
  if (movie || legend || parts.some((part) => part.overlay)) showMovie(movie?.movie);
  for (const part of parts) {
    for (const [id, figure] of Object.entries(part.figures ?? {})) draw(id, figure);
  }
  if (isLatest()) showStatus(reply, showError(reply.key, reply.cause), state.view);
  if (isLatest()) showOffer(reply.unknown);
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
