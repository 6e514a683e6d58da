// The Fit view: what is free, the fit under way, and its result. fit-data.js has the measurements.

import { $, fillInputFrames, onAction } from "./dom.js";
import { takeFromServer } from "./downloads.js";
import { act, isEditing } from "./edits.js";
import { byId } from "./elements.js";
import { fitOptions, receiveData, resend } from "./fit-data.js";
import { canonical } from "./form.js";
import { ask, newName, sendWith } from "./session.js";
import { changed, onChange, state } from "./state.js";
import { setOption, showView } from "./views.js";

/**
 * @typedef {object} Run What was asked when Fit it was pressed. The server works the result out from that.
 * @property {string} name
 * @property {object} form
 * @property {Record<string, string>} options
 * @property {object} [adopted] The form with the result in it.
 * @typedef {{ name: string, stage: "running" | "done" | "failed", adopted?: object, share?: number }} RunNews
 */

const DATA_OPTIONS = ["data", "sheet", "layout", "roles"];
/** @type {AbortController | undefined} */
let download;
let written = ""; // the name of the run whose result stands in the panel

const panel = /** @type {HTMLElement} */ ($("fitting-panel"));
const ticks = () => [...panel.querySelectorAll("input")].filter((box) => box.dataset.free);
const runs = () => /** @type {{ underWay?: Run, result?: Run }} */ (state.fit);

/** @param {object | undefined} form */
const isShown = (form) => canonical(form) === canonical(state.form);

/** Whether it is a fit of the settings on the screen. @param {Run | undefined} run */
const belongs = (run) => run !== undefined && canonical(run.options) === canonical(fitOptions()) && (isShown(run.form) || isShown(run.adopted));

/** A result for other data is kept, but not shown. */
function result() {
  const run = runs().result;
  return DATA_OPTIONS.every((key) => run?.options[key] === fitOptions()[key]) ? run : undefined;
}

/** @param {string} text */
function tell(text, isFault = false) {
  const message = /** @type {HTMLElement} */ ($("fit-message"));
  message.textContent = text;
  message.dataset.fault = String(isFault);
}

async function start() {
  if (isEditing()) await act("change", {}); // so that the fit starts from the last of them
  if ($("app")?.dataset.state === "invalid") return tell("Mend the field at fault first.", true);
  runs().underWay = { name: newName(), form: structuredClone(/** @type {any} */ (state.form)), options: fitOptions() };
  $("fit-stage")?.replaceChildren("Starting…");
  $("fit-progress")?.removeAttribute("value");
  changed({ request: true });
}

/** Without a new fit under way, it is the last one, which the server is repeating as it has lost the result. */
function abandon() {
  delete runs()[runs().underWay ? "underWay" : "result"];
  changed({ request: true });
}

function cancel() {
  abandon();
  tell(result() ? "Cancelled. This is the result from before." : "Cancelled.");
}

function adopt() {
  const run = result();
  if (!run?.adopted) return;
  // The values mean nothing apart from the problem that they were fitted in, so that comes back too.
  Object.assign(state, { form: structuredClone(run.adopted), options: { ...state.options, fit: { ...run.options } } });
  changed({ form: true, request: true });
}

/** Of the result on the screen, whatever the form says by now. @param {string} name */
async function take(name) {
  const run = result();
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

/** @param {{ form?: boolean, request?: boolean }} what */
function follow(what) {
  const isStopped = runs().underWay && !belongs(runs().underWay);
  if (isStopped) delete runs().underWay;
  if (what.form || what.request) {
    byId("fit-fault").replaceChildren();
    tell(isStopped ? "The fit was stopped, as its settings changed." : runs().result && !result() ? "The last result is of other data. Back returns to it." : "");
  }
  show();
}

function show() {
  const [free, run] = [fitOptions().free.split(" "), result()];
  for (const box of ticks()) box.checked = free.includes(box.dataset.free ?? "");
  const isRunning = runs().underWay || (run && run.name !== written);
  const stage = isRunning ? "running" : run ? "done" : byId("fit-fault").firstChild ? "failed" : "idle";
  byId("fit-outcome").hidden = stage !== "done";
  Object.assign(panel.dataset, { stage, standing: !belongs(run) ? "stale" : isShown(run?.adopted) ? "adopted" : "fresh" });
}

/** @param {RunNews} news */
function receiveRun({ name, stage, adopted, share }) {
  const run = runs().underWay ?? result();
  if (stage === "done") written = name;
  if (stage === "failed") {
    const lines = [...byId("fit-fault").children];
    if (name === run?.name) abandon(); // the next request is without it, so that the server forgets it and can try again
    byId("fit-fault").replaceChildren(...(name === run?.name ? lines : []));
  }
  if (name !== run?.name) return;
  if (share) $("fit-progress")?.setAttribute("value", String(share));
  if (stage !== "done") return;
  state.fit = { result: { ...run, adopted } };
  changed({});
}

/** @param {{ data?: import("./fit-data.js").DataNews, run?: RunNews, hasNewNames?: boolean }} news */
export function receive(news) {
  if (news.data) receiveData(news.data);
  if (news.hasNewNames) {
    fillInputFrames();
    showView();
  }
  if (news.run) receiveRun(news.run);
  show();
}

sendWith("fit", () => {
  const run = [runs().underWay, result()].find(belongs);
  return run ? { run: run.name, from: run.form } : { from: undefined, earlier: result() };
});
onChange(follow);
// Cancel takes the place of Fit it, so the second click of a double-click would undo the first.
panel.querySelector("header")?.addEventListener("click", (event) => event.detail > 1 && event.stopPropagation());
onAction("fit", start);
onAction("cancel-fit", cancel);
onAction("adopt-fit", adopt);
onAction("take-fit", take);
addEventListener("pagehide", () => download?.abort());
panel.addEventListener("change", ({ target }) => {
  if (!ticks().some((box) => box === target)) return;
  setOption("free", ticks().flatMap((box) => (box.checked ? box.dataset.free : [])).join(" "));
});
follow({ request: true });
if (runs().underWay || runs().result) ask(); // the first request may have left before this script came
