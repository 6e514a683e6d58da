// The user's own data as a table in the problem: uploaded, or drawn on the profile.

import { closeDialog, openDialog, say } from "./dialogs.js";
import { $, onAction, press } from "./dom.js";
import { act, edit } from "./edits.js";
import { catalogue, dimension, keyWith, valueOf } from "./form.js";
import { nearest } from "./frames.js";
import { initialProfile } from "./movie.js";
import { reveal } from "./room.js";
import { chooseFile, sendFile, TABLES } from "./server.js";
import { changed, onChange, state } from "./state.js";

const POINTS = 129;
const SNAP = 5; // pixels from zero, within which a stroke means zero
let offer = null;
let pad = null;

export function bindOwnData() {
  onAction("upload-table", (key) => chooseFile(TABLES, (file) => showTable(key, file, "")));
  onAction("use-table", useTable);
  onAction("draw", (key) => dimension() === 1 && (pad ? stopDrawing() : startDrawing(key)));
  onChange((what) => (what.afresh || !canDraw()) && stopDrawing());
}

async function showTable(key, file, sheet) {
  $("table-title").textContent = `${file.name} as ${$(`box-${key}`).labels[0].textContent}`;
  $("table-preview").replaceChildren();
  $("table-choices").hidden = true;
  openDialog("table");
  say("table", "Reading…");
  try {
    const { table, preview, cause } = await sendFile(`table?${new URLSearchParams({ sheet, key, units: JSON.stringify(state.form[keyWith("named_units")] ?? null) })}`, file);
    offer = { key, table };
    $("table-preview").innerHTML = preview;
    $("select-table-sheet")?.addEventListener("change", ({ target }) => showTable(key, file, target.value));
    if (sheet) $("select-table-sheet")?.focus();
    if (!table) return say("table", `The workbook: ${cause}.`, true);
    $("table-choices").hidden = false;
    say("table", "");
  } catch (error) {
    say("table", error.message, true);
  }
}

function useTable(fit) {
  const { key, table } = offer;
  closeDialog("table");
  if (fit) act("table", { key, table });
  else edit({ [key]: table });
}

const canDraw = () => dimension() === 1 && !state.look.log && !state.look.slope && state.view === catalogue.home;

function startDrawing(key) {
  state.view = catalogue.home;
  Object.assign(state.look, { log: false, slope: false });
  changed({ request: true });
  reveal("profile");
  pad = $("profile").parentNode.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "svg"));
  pad.id = "draw-pad";
  pad.innerHTML = "<polyline/>";
  pad.addEventListener("pointerdown", (down) => stroke(key, down));
  $("profile-panel").dataset.drawing = true;
  press("draw", key);
  $("profile-panel").scrollIntoView({ block: "nearest" });
}

export function stopDrawing() {
  if (!pad) return false;
  pad.remove();
  pad = null;
  $("profile-panel").dataset.drawing = false;
  press("draw", null);
  return true;
}

function interpolated({ x, value }, at) {
  const right = x.findIndex((place) => place >= at);
  if (right <= 0) return value.at(right);
  return value[right - 1] + ((value[right] - value[right - 1]) * (at - x[right - 1])) / (x[right] - x[right - 1]);
}

// A stroke replaces the values that it passes over, and leaves the rest.
function stroke(key, down) {
  const [shown, { xaxis, yaxis } = {}] = [initialProfile(), $("profile")._fullLayout];
  if (!shown || !xaxis) return;
  // A quick second stroke may come before the picture of the first.
  const base = typeof valueOf(key) === "string" ? shown : valueOf(key);
  const [left, right] = [shown.x[0], shown.x.at(-1)];
  const digits = 6 + Math.max(Math.floor(Math.log10(Math.abs(right) / (right - left))), 0);
  const x = Array.from({ length: POINTS }, (_, i) => Number((left + ((right - left) * i) / (POINTS - 1)).toPrecision(digits)));
  const value = x.map((at) => interpolated(base, at));
  const [surface, finished] = [pad, new AbortController()];
  let last = null;

  const follow = ({ clientX, clientY }) => {
    const box = surface.getBoundingClientRect();
    const pixel = clientY - box.top - yaxis._offset;
    const index = nearest(x, xaxis.p2l(clientX - box.left - xaxis._offset));
    const height = Math.abs(pixel - yaxis.l2p(0)) < SNAP ? 0 : yaxis.p2l(pixel);
    const [from, before] = last ?? [index, height];
    for (let i = Math.min(from, index); i <= Math.max(from, index); i++) {
      value[i] = from === index ? height : before + ((height - before) * (i - from)) / (index - from);
    }
    last = [index, height];
    const points = x.map((at, i) => `${xaxis._offset + xaxis.l2p(at)},${yaxis._offset + yaxis.l2p(value[i])}`);
    surface.firstChild.setAttribute("points", points.join(" "));
  };
  const finish = () => {
    finished.abort();
    surface.firstChild.removeAttribute("points");
    // Few digits keep the link short, and a hand has no more.
    const unit = 10 ** (Math.floor(Math.log10(yaxis.range[1] - yaxis.range[0])) - 3);
    edit({ [key]: { x, value: value.map((item) => Number((Math.round(item / unit) * unit).toPrecision(12))) } });
  };
  surface.setPointerCapture(down.pointerId);
  surface.addEventListener("pointermove", follow, { signal: finished.signal });
  surface.addEventListener("lostpointercapture", finish, { signal: finished.signal });
  follow(down);
}
