// The Fit view's measurements: uploading them, taking an example, and assigning their columns.

import { notify, openDialog } from "./dialogs.js";
import { $, onAction } from "./dom.js";
import { catalogue } from "./form.js";
import { call, chooseFile, sendFile, TABLES } from "./server.js";
import { ask } from "./session.js";
import { changed, onChange, replaceState, state } from "./state.js";

/** @typedef {{ name: string, standing: "none" | "reading" | "lost" | "unclear" | "read", hasProfiles: boolean, refusal?: string }} DataNews */

const KEPT_FILES = 8;
/** @type {Map<string, Blob>} By the server's name for each, in case it loses one. */
const files = new Map();
/** @type {Set<string>} Sent again already, and not read since. */
const resent = new Set();
let previewed = ""; // the upload whose preview opens once it is read
/** @type {Record<string, string> | undefined} The options from before that upload, if they had data. */
let replaced;
let assigned = ""; // the id of the last choice in it, which the next preview replaces

const view = /** @type {HTMLElement} */ ($("view-fit"));
const examples = /** @type {HTMLSelectElement} */ ($("select-fit-example"));
const startTick = /** @type {HTMLInputElement} */ ($("box-fit-start"));
const allOptions = () => /** @type {Record<string, Record<string, string>>} */ (state.options);

/** @returns {Record<string, string>} */
export const fitOptions = () => ({ ...catalogue.views.fit.options, ...allOptions().fit });

/** A blank removes an option. @param {Record<string, string>} values */
function setOptions(values) {
  const entries = Object.entries({ ...allOptions().fit, ...values });
  allOptions().fit = Object.fromEntries(entries.filter(([key, value]) => value || !(key in values)));
  changed({ request: true });
}

/** @param {() => Promise<unknown>} work */
async function attempt(work) {
  $("notice")?.setAttribute("hidden", "");
  try {
    await work();
  } catch (error) {
    notify(/** @type {Error} */ (error).message);
  }
}

/** @param {File} file */
async function take(file) {
  const { name } = await sendFile("measurements", file);
  files.delete(name);
  files.set(name, new Blob([await file.arrayBuffer()])); // the file itself may change on its disk
  for (const old of [...files.keys()].slice(0, -KEPT_FILES)) files.delete(old);
  resent.delete(name);
  if (name === fitOptions().data) {
    // It was lost, and its columns are assigned already.
    return ask();
  }
  previewed = name;
  if (view.dataset.data !== "reading") replaced = view.dataset.data === "read" ? allOptions().fit : undefined;
  setOptions({ data: name, title: file.name.slice(0, 100), sheet: "", layout: "", roles: "", start: "" });
}

/** @param {string} name */
async function takeExample(name) {
  const { form, options } = await (await call(`fit-example/${name}`)).json();
  replaceState({ ...state, form, aside: {}, plots: {}, fit: {}, options: { ...state.options, fit: options }, lesson: "" });
}

/** False if this page never had the file. @param {string} name */
export const resend = async (name) => files.has(name) && Boolean(await sendFile("measurements", files.get(name)));

/** @param {DataNews} news */
export function receiveData({ name, standing, hasProfiles, refusal }) {
  if (refusal && replaced && name === previewed && name === fitOptions().data) {
    [allOptions().fit, replaced, previewed] = [replaced, undefined, ""];
    notify(`${refusal} The earlier data stay.`);
    return changed({ request: true });
  }
  if (standing === "lost" && files.has(name) && !resent.has(name)) {
    resent.add(name);
    view.dataset.data = "reading";
    return attempt(() => resend(name).then(ask));
  }
  view.dataset.data = standing;
  $("fit-start")?.toggleAttribute("hidden", !hasProfiles);
  if (standing !== "read" && standing !== "unclear") return;
  resent.delete(name);
  if (name === previewed) openDialog("columns");
  else if (assigned) $(assigned)?.focus();
  [previewed, assigned] = ["", ""];
}

function assign(/** @type {Event} */ { target }) {
  const sheet = /** @type {HTMLSelectElement} */ ($("select-fit-sheet"));
  const layout = /** @type {HTMLSelectElement} */ ($("select-fit-layout"));
  const roles = [...view.querySelectorAll("select")].filter((box) => box.name.startsWith("fit-role"));
  assigned = /** @type {HTMLElement} */ (target).id;
  // A new sheet or layout brings its own guess of the roles.
  if (target === sheet) setOptions({ sheet: sheet.value, layout: "", roles: "", start: "" });
  else if (target === layout) setOptions({ layout: layout.value, roles: "" });
  else setOptions({ roles: roles.map((box) => box.value).join() });
}

function show() {
  startTick.checked = Boolean(fitOptions().start);
}

/** @param {DragEvent} event */
function drag(event) {
  if (!event.dataTransfer?.types.includes("Files") || view.hidden) return;
  event.preventDefault(); // or the browser would leave the page for the file
  view.toggleAttribute("data-dropping", event.type === "dragover");
  const [file] = event.dataTransfer.files;
  if (event.type === "drop" && file) attempt(() => take(file));
}

onAction("upload-measurements", () => chooseFile(TABLES, (/** @type {File} */ file) => attempt(() => take(file))));
onAction("fit-example", (/** @type {string} */ name) => attempt(() => takeExample(name)));
examples.addEventListener("change", () => {
  const name = examples.value;
  examples.value = ""; // it is a menu, and the title names the choice
  if (name) attempt(() => takeExample(name));
});
startTick.addEventListener("change", () => setOptions({ start: startTick.checked ? "yes" : "" }));
$("columns-preview")?.addEventListener("change", assign);
for (const kind of /** @type {const} */ (["dragover", "dragleave", "drop"])) addEventListener(kind, drag);
onChange(show);
show();
