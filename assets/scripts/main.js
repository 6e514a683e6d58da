// Starts the page, and puts each reply on it.

import { bindControls, showError, showForm } from "./controls.js";
import { bindDialogs } from "./dialogs.js";
import { $, built, fillInputFrames, onAction } from "./dom.js";
import { bindDownloads, offered } from "./downloads.js";
import { bindEdits, edit, isEditing } from "./edits.js";
import { keepingFocus } from "./elements.js";
import { bindFigureFiles, keepParameters } from "./figure-files.js";
import { loadCatalogue } from "./form.js";
import { bindFormulaHelp } from "./formula-help.js";
import { bindGallery } from "./gallery.js";
import { bindHints } from "./hints.js";
import { bindLessons } from "./lessons.js";
import { followLinks } from "./links.js";
import { bindMovie, showMovie } from "./movie.js";
import { bindNamedRows } from "./named-rows.js";
import { showOffer } from "./offer.js";
import { bindOverlays, keepOverlay, showLegend, showLooks } from "./overlays.js";
import { bindOwnData, stopDrawing } from "./own-data.js";
import { bindPainting, stopPainting } from "./painting.js";
import { bindPlotTools, unfill } from "./plot-tools.js";
import { draw, redrawAll } from "./plots.js";
import { bindReadOut } from "./read-out.js";
import { showReading } from "./reading.js";
import { bindRoom } from "./room.js";
import * as session from "./session.js";
import { bindSharing, leavePresent } from "./sharing.js";
import { onChange, state } from "./state.js";
import { showStatus } from "./status.js";
import { bindViews, scriptOf, showView } from "./views.js";

// Plotly measures text once, so the font has to be there first.
const plotlyReady = Promise.allSettled([window.plotlyLoaded, document.fonts.load("12px Inter", "aα")]);

export async function start(catalogue) {
  loadCatalogue(catalogue);
  fillInputFrames();
  bindEdits();
  bindControls();
  bindNamedRows();
  bindMovie();
  bindViews();
  bindReadOut();
  bindDownloads();
  bindDialogs();
  bindLessons();
  bindOverlays();
  bindOwnData();
  bindPainting();
  bindSharing();
  bindFigureFiles();
  bindGallery();
  bindFormulaHelp();
  bindHints();
  addEventListener("keydown", ({ key }) => key === "Escape" && stepBack());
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
  bindRoom(); // after all that changes what there is to arrange
  bindPlotTools();
  session.begin(show);
  await followLinks();
  if (!location.hash) showReading(catalogue.opening.reading);
}

// Out of one thing at a time. A dialog closes itself.
const stepBack = () => document.querySelector("dialog[open]") || stopDrawing() || stopPainting() || unfill() || leavePresent();

// It is shorter while its estimate is under way, which would resize the plots twice for each move of a slider.
function holdVerdict(isHeld) {
  const height = isHeld && $("verdict").getBoundingClientRect().height;
  $("verdict").style.minHeight = height ? `${height}px` : "";
}

async function show(reply, isLastAsked) {
  const isLatest = () => isLastAsked() && !isEditing();
  if (isLatest()) showReading(reply.reading);
  const parts = Object.values(reply.parts ?? {});
  holdVerdict(reply.state !== "done");
  for (const part of parts) {
    for (const [id, markup] of Object.entries(part.markup ?? {})) keepingFocus($(id), () => ($(id).innerHTML = markup));
    for (const [id, text] of Object.entries(part.text ?? {})) $(id).textContent = text;
    for (const [id, children] of Object.entries(part.components ?? {})) keepingFocus($(id), () => $(id).replaceChildren(...children.map(built)));
    Object.assign(offered, part.downloads);
    keepParameters(part);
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
  if (!isLatest()) return;
  showStatus(reply, showError(reply.control, reply.cause), state.view);
  showOffer(reply.offer);
  showLooks();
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
