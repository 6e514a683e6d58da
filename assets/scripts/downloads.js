// Files in and out: the problem, its data, its figures and its animation.

import { beforeDialog, closeDialog, say } from "./dialogs.js";
import { $, element, onAction } from "./dom.js";
import { catalogue } from "./form.js";
import { encodeGif } from "./gif.js";
import { animationFrames } from "./movie.js";
import { figureOf, imageOf } from "./plots.js";
import { call, upload } from "./server.js";
import { newName } from "./session.js";
import { replaceState, state } from "./state.js";

export const offered = {}; // file name → text, from the last replies
let underWay = null;

export function bindDownloads() {
  onAction("download", (name) => name in offered && save(name, offered[name]));
  onAction("take", (name, button) => attempt(button, (signal, report) => takeFromServer(name, signal, report)));
  onAction("take-figure", (format, button) => attempt(button, () => takeFigure(format)));
  onAction("take-animation", (_, button) => attempt(button, takeAnimation));
  onAction("open-problem", (_, button) => upload("problem", ".toml,text/*", (_, read) => attempt(button, () => open(read))));
  beforeDialog("files", listFigures);
  $("files-dialog").addEventListener("close", () => underWay?.abort());
  addEventListener("pagehide", () => underWay?.abort());
}

function save(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return `Saved ${name}.`;
}

// One at a time, with its progress and its outcome in the dialog.
async function attempt(button, work) {
  underWay?.abort();
  const { signal } = (underWay = new AbortController());
  const dialog = button.closest("dialog").id.replace("-dialog", "");
  const report = (text, isFault) => signal.aborted || say(dialog, text, isFault);
  try {
    report(await work(signal, (text) => report(`${text} Closing this cancels it.`)));
  } catch (error) {
    report(error.message, true);
  }
}

async function open(read) {
  replaceState({ ...state, form: await read, lesson: "" });
  closeDialog("files");
  return "";
}

export async function takeFromServer(name, signal, report, body = JSON.stringify(state.form)) {
  const owner = newName();
  const leave = () => navigator.sendBeacon("_fracheat/leave", owner);
  signal.addEventListener("abort", leave);
  for (;;) {
    const response = await call(`${name}?tab=${owner}`, body, signal);
    if (response.status === 200) {
      signal.removeEventListener("abort", leave);
      return save(name, await response.blob());
    }
    report((await response.json()).status);
  }
}

const titleOf = (plot) => plot.closest(".panel").querySelector("h2, h3").textContent;

function listFigures() {
  const plots = [...document.querySelectorAll(".js-plotly-plot")].filter((plot) => plot.offsetParent);
  $("select-figure").replaceChildren(...plots.map((plot) => Object.assign(element("option", {}, titleOf(plot)), { value: plot.id })));
}

async function takeFigure(format) {
  const id = $("select-figure").value;
  if (!id) throw new Error("There is no figure yet.");
  const title = titleOf($(id)) + (["profile", "field"].includes(id) ? `, ${$("time-value").textContent}` : "");
  const image = await imageOf(figureOf(id), title, { format, width: 800, height: 500, scale: format === "png" ? 3 : 1 });
  return save(`fracheat-${id}.${format}`, await (await fetch(image)).blob());
}

async function takeAnimation(signal, report) {
  const frames = $("view-movie").hidden ? [] : animationFrames(41);
  const titles = Object.values(catalogue.views).filter((view) => view.hasMovie).map((view) => view.title);
  if (!frames.length) throw new Error(`The animation is of the profile: open the ${titles.slice(0, -1).join(", ")} or ${titles.at(-1)} view.`);
  const size = { width: 720, height: 450 };
  const canvas = Object.assign(document.createElement("canvas"), size).getContext("2d", { willReadFrequently: true });
  const pictures = [];
  for (const { figure, title } of frames) {
    const image = Object.assign(new Image(), { src: await imageOf(figure, title, { format: "png", ...size }) });
    await image.decode();
    signal.throwIfAborted();
    canvas.drawImage(image, 0, 0);
    pictures.push(canvas.getImageData(0, 0, size.width, size.height));
    report(`Drawing frame ${pictures.length} of ${frames.length}.`);
  }
  return save("fracheat.gif", encodeGif(pictures, 4000 / frames.length));
}
