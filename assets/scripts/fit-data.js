// The Fit view's measurements: uploading or pasting them, taking an example, and assigning their columns.

import { closeDialog, notify, openDialog, say } from "./dialogs.js";
import { $, onAction } from "./dom.js";
import { byId } from "./elements.js";
import { draftFiles, openExperiment } from "./fit-experiment.js";
import { hasFiles, resend, send } from "./fit-files.js";
import { allOptions, fitOptions, setOptions } from "./fit-options.js";
import { keyWith } from "./form.js";
import { call, chooseFile, TABLES } from "./server.js";
import { ask } from "./session.js";
import { changed, onChange, replaceState, state } from "./state.js";

/** @typedef {{ name: string, standing: "none" | "reading" | "lost" | "unclear" | "read", hasProfiles: boolean, refusal?: string }} DataNews */

/** @type {Set<string>} Sent again already, and not read since. */
const resent = new Set();
let previewed = ""; // the upload whose preview opens once it is read
/** @type {Record<string, string> | undefined} The options from before that upload, if they had data. */
let replaced;
let assigned = ""; // the id of the last choice in it, which the next preview replaces

const view = /** @type {HTMLElement} */ ($("view-fit"));
const examples = /** @type {HTMLSelectElement} */ ($("select-fit-example"));
const startTick = /** @type {HTMLInputElement} */ ($("box-fit-start"));
const isChoosing = () => byId("experiment-dialog").hasAttribute("open");

/** @param {() => Promise<unknown>} work */
async function attempt(work) {
  $("notice")?.setAttribute("hidden", "");
  try {
    await work();
  } catch (error) {
    const { message } = /** @type {Error} */ (error);
    if (isChoosing()) say("experiment", message, true);
    else notify(message);
  }
}

/** Whether the problem on the screen is a sample that the user has stated, rather than an illustration or an experiment's. */
function isOwnProblem() {
  const { kind, data, title } = fitOptions();
  return Boolean(title ? !kind : !data && !byId("example").dataset.example && ["spans", "parameters"].some((control) => (keyWith(control) ?? "") in (state.form ?? {})));
}

/** @param {File[]} files */
const take = (...files) =>
  attempt(async () => {
    const sent = await send(files);
    resent.delete(sent.data);
    // The same bytes were lost, or have a new name. Their columns are assigned already.
    if (sent.data === fitOptions().data && !isChoosing()) return setOptions({ title: sent.title });
    return isOwnProblem() && !isChoosing() ? useAsTheyAre(sent) : openExperiment(sent);
  });

/** With the problem on the screen. @param {import("./fit-files.js").Sent} sent */
function useAsTheyAre(sent) {
  previewed = sent.data;
  if (view.dataset.data !== "reading") replaced = view.dataset.data === "read" ? allOptions().fit : undefined;
  setOptions({ ...sent, sheet: "", layout: "", roles: "", start: "", kind: "" });
}

/** @param {string} name */
async function takeExample(name) {
  const { form, options } = await (await call(`fit-example/${name}`)).json();
  replaceState({ ...state, form, aside: {}, plots: {}, options: { ...state.options, fit: options }, lesson: "" });
}

/** @param {DataNews} news */
export function receiveData({ name, standing, hasProfiles, refusal }) {
  if (refusal && replaced && name === previewed && name === fitOptions().data) {
    [allOptions().fit, replaced, previewed] = [replaced, undefined, ""];
    notify(`${refusal} The earlier data stay.`);
    return changed({ request: true });
  }
  if (standing === "lost" && hasFiles(name) && !resent.has(name)) {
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
  if (event.type === "drop" && event.dataTransfer.files.length) take(...event.dataTransfer.files);
}

/** Several lines that are pasted anywhere but into a box are data. @param {ClipboardEvent} event */
function paste(event) {
  const [text, target] = [event.clipboardData?.getData("text/plain") ?? "", /** @type {Element} */ (event.target)];
  if (view.hidden || !text.trim().includes("\n") || (target.matches?.("input, textarea") && target.id !== "fit-paste")) return;
  event.preventDefault();
  take(new File([text], "pasted data"));
}

for (const action of ["upload-measurements", "experiment-file"]) onAction(action, () => chooseFile(TABLES, take, true));
onAction("experiment-own", () => {
  closeDialog("experiment");
  useAsTheyAre(draftFiles());
});
onAction("fit-example", (/** @type {string} */ name) => attempt(() => takeExample(name)));
examples.addEventListener("change", () => {
  const name = examples.value;
  examples.value = ""; // it is a menu, and the title names the choice
  if (name) attempt(() => takeExample(name));
});
byId("fit-paste").addEventListener("change", ({ target }) => {
  const { value } = /** @type {HTMLTextAreaElement} */ (target);
  if (value.trim()) take(new File([value], "typed data"));
});
startTick.addEventListener("change", () => setOptions({ start: startTick.checked ? "yes" : "" }));
$("columns-preview")?.addEventListener("change", assign);
for (const kind of /** @type {const} */ (["dragover", "dragleave", "drop"])) addEventListener(kind, drag);
addEventListener("paste", paste);
onChange(show);
show();
