// Files in and out: the problem and its data.

import { closeDialog, say } from "./dialogs.js";
import { $, onAction } from "./dom.js";
import { call, upload } from "./server.js";
import { newName } from "./session.js";
import { openForm, state } from "./state.js";

export const offered = {}; // file name → text, from the last replies
let underWay = null;
let shownFit = () => undefined;

// While a fit's result is on the screen, the files are of that. The function gives its form, and takes its own files.
export const saveFitWith = (find) => (shownFit = find);

export function bindDownloads() {
  onAction("download", (name) => name in offered && save(name, offered[name]));
  onAction("take", (name, button) => attempt(button, (signal, report) => shownFit()?.take(name, signal, report) ?? takeFromServer(name, signal, report, bodyFor(name))));
  onAction("open-problem", (_, button) => upload("problem", ".toml,text/*", (_, read) => attempt(button, () => open(read))));
  $("files-dialog").addEventListener("close", () => underWay?.abort());
  addEventListener("pagehide", () => underWay?.abort());
}

export function save(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return `Saved ${name}.`;
}

// One at a time, with its progress and its outcome in the dialog.
export async function attempt(button, work) {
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
  openForm(await read);
  closeDialog("files");
  return "";
}

function bodyFor(name) {
  const include = [...$("data-extras").querySelectorAll("input:checked")].map((box) => box.value);
  const { pins, look } = state;
  const form = shownFit()?.form ?? state.form;
  return JSON.stringify(name.startsWith("solution.") && include.length ? { form, pins, classical: Boolean(look.classical), include } : form);
}

export async function takeFromServer(name, signal, report, body) {
  const owner = newName();
  const leave = () => navigator.sendBeacon("_fracheat/leave", owner);
  signal.addEventListener("abort", leave);
  for (;;) {
    const response = await call(`${name}?tab=${owner}`, body, signal);
    if (response.status === 200) {
      signal.removeEventListener("abort", leave);
      const given = response.headers.get("Content-Disposition")?.match(/filename="?([\w.-]+)/)?.[1];
      const note = decodeURIComponent(response.headers.get("X-Fracheat-Note") ?? "");
      return `${save(given ?? name, await response.blob())} ${note}`.trim();
    }
    report((await response.json()).status);
  }
}
