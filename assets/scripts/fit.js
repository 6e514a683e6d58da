// The Fit view: what is free, the fit under way, and its result. fit-data.js has the measurements.

import { $, fillInputFrames, onAction } from "./dom.js";
import { takeFromServer } from "./downloads.js";
import { fitOptions, receiveData, resend } from "./fit-data.js";
import { canonical, edit } from "./form.js";
import { currentForm } from "./sample-controls.js";
import { ask, newName, sendWith } from "./session.js";
import { changed, onChange, state } from "./state.js";
import { setOption, showView } from "./views.js";

/**
 * @typedef {object} Run What was asked when Fit was pressed, and what came of it.
 * @property {string} name
 * @property {object} form
 * @property {Record<string, string>} options
 * @property {"running" | "done" | "failed"} stage
 * @property {object} [changes] They put the result into the form.
 * @property {object} [adopted] The form after that.
 * @typedef {{ name: string, stage: Run["stage"], changes?: object, share?: number }} RunNews
 */

/** @type {Run | null} It stays out of links, since opening one should start no fit. */
let run = null;
/** @type {AbortController | undefined} */
let download;
let isAdopting = false;

const panel = /** @type {HTMLElement} */ ($("fitting-panel"));
const ticks = () => [...panel.querySelectorAll("input")].filter((box) => box.dataset.free);

/** @param {object | undefined} form */
const isShown = (form) => canonical(form) === canonical(currentForm());

const hasSameOptions = () => canonical(run?.options) === canonical(fitOptions());

const belongs = () => run !== null && hasSameOptions() && (isAdopting || isShown(run.form) || isShown(run.adopted));

/** @param {string} text */
function tell(text, isFault = false) {
  const message = /** @type {HTMLElement} */ ($("fit-message"));
  message.textContent = text;
  message.dataset.fault = String(isFault);
}

function start() {
  if ($("app")?.dataset.state === "invalid") return tell("Mend the field at fault first.", true);
  run = { name: newName(), form: structuredClone(currentForm()), options: fitOptions(), stage: "running" };
  tell("");
  $("fit-stage")?.replaceChildren("Starting…");
  $("fit-progress")?.removeAttribute("value");
  show();
  ask();
}

function cancel() {
  run = null;
  tell("Cancelled.");
  show();
  ask();
}

function adopt() {
  if (!run?.changes) return;
  // The values mean nothing apart from the problem that they were fitted in, so that comes back too.
  const options = { ...state.options, fit: { ...run.options } };
  Object.assign(state, { form: structuredClone(run.form), options });
  isAdopting = true;
  edit(structuredClone(run.changes));
  run.adopted = structuredClone(currentForm());
  isAdopting = false;
  changed({ form: true, request: true });
}

/** Of the result on the screen, whatever the form says by now. @param {string} name */
async function take(name) {
  if (!run) return;
  download?.abort();
  download = new AbortController();
  const [{ signal }, { form, options }] = [download, run];
  const fetched = () => takeFromServer(name, signal, tell, JSON.stringify({ form, options }));
  try {
    // The server may have lost the data since.
    tell(await fetched().catch(async (error) => (!signal.aborted && (await resend(options.data)) ? fetched() : Promise.reject(error))));
  } catch (error) {
    tell(/** @type {Error} */ (error).message, true);
  }
}

function follow() {
  const keys = ["data", "sheet", "layout", "roles"];
  const hasOtherData = keys.some((key) => run?.options[key] !== fitOptions()[key]);
  if (run && !belongs() && (hasOtherData || run.stage !== "done")) {
    tell(run.stage === "running" ? "The fit was stopped, as its settings changed." : "");
    run = null;
  } else if (run?.stage === "done") tell("");
  show();
}

function show() {
  const free = fitOptions().free.split(" ");
  for (const box of ticks()) box.checked = free.includes(box.dataset.free ?? "");
  const standing = !belongs() ? "stale" : isShown(run?.adopted) ? "adopted" : "fresh";
  Object.assign(panel.dataset, { stage: run?.stage ?? "idle", standing });
}

/** @param {{ data?: import("./fit-data.js").DataNews, run?: RunNews, hasNewNames?: boolean }} news */
export function receive(news) {
  if (news.data) receiveData(news.data);
  if (news.hasNewNames) {
    fillInputFrames();
    showView();
  }
  if (run && news.run?.name === run.name) {
    Object.assign(run, { stage: news.run.stage, changes: news.run.changes });
    if (news.run.share) $("fit-progress")?.setAttribute("value", String(news.run.share));
    if (run.stage === "failed") ask(); // without it, so that the server forgets it and can try again
  }
  show();
}

sendWith("fit", () => (run && run.stage !== "failed" && belongs() ? { run: run.name, from: run.form } : { from: undefined }));
onChange(follow);
onAction("fit", start);
onAction("cancel-fit", cancel);
onAction("adopt-fit", adopt);
onAction("take-fit", take);
addEventListener("pagehide", () => download?.abort());
panel.addEventListener("change", ({ target }) => {
  if (!ticks().some((box) => box === target)) return;
  setOption("free", ticks().flatMap((box) => (box.checked ? box.dataset.free : [])).join(" "));
});
show();
