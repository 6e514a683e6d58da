// The dialog that makes a problem from a kind of experiment. What is typed there stays in the state, as a draft.

import { closeDialog, openDialog, say } from "./dialogs.js";
import { built, fillInputFrames, onAction, press } from "./dom.js";
import { all, byId } from "./elements.js";
import { resend } from "./fit-files.js";
import { allOptions, fitOptions } from "./fit-options.js";
import { call } from "./server.js";
import { changed, state } from "./state.js";

/** @typedef {{ questions: object[], faults: Record<string, string>, title: string, notes: string, form?: object, options?: Record<string, string> }} Reply */

let asked = 0;
let showsFaults = false; // only once the user has asked for the fit
/** @type {() => unknown} */
let startFit;

const fields = () => /** @type {HTMLInputElement[]} */ (all("#experiment-questions [data-answer]"));

/** Its files and its kind; and each answer under "KIND NAME", or under "sample-KIND NAME" for a sample. @returns {Record<string, string>} */
function draft() {
  const fit = /** @type {{ draft?: Record<string, string> }} */ (state.fit);
  fit.draft ??= {};
  return fit.draft;
}

const prefix = () => `${draft().data ? "" : "sample-"}${draft().kind} `;

/** @param {() => unknown} start */
export function bindExperiment(start) {
  startFit = start;
  onAction("choose-experiment", () => {
    const { data, title } = fitOptions();
    openExperiment(title && !draft().data ? { data, title } : undefined);
  });
  onAction("experiment-kind", async (/** @type {string} */ kind) => {
    note({ kind });
    showsFaults = false;
    await refresh();
    fields().find((field) => !field.value && !field.placeholder?.match(/^(fitted|none)/))?.focus();
  });
  onAction("experiment-sample", () => openExperiment({ data: "", title: "" }));
  onAction("experiment-fit", finish);
  const questions = byId("experiment-questions");
  questions.addEventListener("input", ({ target }) => {
    const field = /** @type {HTMLInputElement} */ (target);
    note({ [prefix() + field.dataset.answer]: field.value });
    if (field.tagName === "SELECT") refresh(); // other questions may follow from it
  });
  questions.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || /** @type {HTMLElement} */ (event.target).tagName !== "INPUT") return;
    event.preventDefault(); // or it would press the button that gets the focus back
    finish();
  });
}

/** @param {Record<string, string>} values */
function note(values) {
  Object.assign(draft(), values);
  changed({ display: true, gradual: true });
}

export const draftFiles = () => ({ data: draft().data ?? "", title: draft().title ?? "" });

/** @param {import("./fit-files.js").Sent} [files] */
export function openExperiment(files) {
  if (files?.data && files.data !== draft().data) {
    for (const key of Object.keys(draft())) if (/ (sheet|axis_column|value_column)$/.test(key)) delete draft()[key];
  }
  note(files ?? {});
  showsFaults = false;
  if (!byId("experiment-dialog").hasAttribute("open")) openDialog("experiment");
  return refresh();
}

/** @returns {Promise<Reply | undefined>} Undefined if there is no answer, or a later request has overtaken this one. */
async function refresh() {
  const [mine, { kind = "", data = "", title = "" }] = [++asked, draft()];
  press("experiment-kind", kind);
  Object.assign(byId("experiment-dialog").dataset, { kind, own: String(Boolean(data)), busy: "true" });
  byId("experiment-data").textContent = data ? `Your data: ${title.replaceAll("\n", ", ")}` : "Without a file of yours, each experiment takes its sample.";
  const answers = Object.entries(draft()).flatMap(([key, text]) => (key.startsWith(prefix()) ? [[key.slice(prefix().length), text]] : []));
  const post = async () => (await call("experiment", JSON.stringify({ kind, data, title, answers: Object.fromEntries(answers) }))).json();
  try {
    const reply = kind ? await post().catch(async (error) => (error.cause && (await resend(data)) ? post() : Promise.reject(error))) : undefined;
    if (mine !== asked) return;
    show(reply);
    return reply;
  } catch (error) {
    if (mine === asked) say("experiment", /** @type {Error} */ (error).message, true);
  } finally {
    if (mine === asked) byId("experiment-dialog").dataset.busy = "false";
  }
}

/** @param {Reply | undefined} reply */
function show(reply) {
  const focused = /** @type {HTMLInputElement} */ (document.activeElement);
  byId("experiment-questions").replaceChildren(...(reply?.questions ?? []).map(built));
  fillInputFrames();
  for (const field of fields()) {
    const name = field.dataset.answer ?? "";
    if (field.tagName === "INPUT") field.value = draft()[prefix() + name] ?? field.value; // more may have been typed since
    const fault = (showsFaults || (field.tagName === "SELECT" && field.value)) && reply?.faults[name];
    byId(`fault-${name}`).textContent = fault ? `${field.labels?.[0].textContent}: ${fault}.` : "";
    field.ariaInvalid = String(Boolean(fault));
    if (field.id === focused.id) field.focus();
    if (field.id === focused.id && field.tagName === "INPUT") field.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  }
  if (reply && !draft().data) byId("experiment-data").textContent = `Its sample: ${reply.title}`;
  const fault = reply?.faults.data;
  say("experiment", fault ? `${reply.title}: ${fault.replace(/\.$/, "")}.` : (reply?.notes ?? ""), Boolean(fault));
}

async function finish() {
  showsFaults = true;
  const reply = await refresh();
  if (!reply?.form) return fields().find((field) => field.ariaInvalid === "true")?.focus();
  closeDialog("experiment");
  allOptions().fit = reply.options ?? {};
  Object.assign(state, { form: reply.form, aside: {}, plots: {}, lesson: "", display: { mode: /** @type {any} */ (state.display).mode } });
  changed({ form: true, request: true, display: true, afresh: true });
  await startFit();
  byId("fit-body").focus();
}
