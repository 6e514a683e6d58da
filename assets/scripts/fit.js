// The Fit view: what is free, the fit under way, and its result. fit-data.js has the measurements.

import { element, fillInputFrames, onAction, press } from "./dom.js";
import { saveFitWith, takeFromServer } from "./downloads.js";
import { act, isEditing } from "./edits.js";
import { all, byId } from "./elements.js";
import { receiveData } from "./fit-data.js";
import { bindExperiment } from "./fit-experiment.js";
import { resend } from "./fit-files.js";
import { allOptions, fitOptions, partOf, setOptions } from "./fit-options.js";
import { canonical } from "./form.js";
import { ask, newName, sendWith } from "./session.js";
import { changed, onChange, setDisplay, state } from "./state.js";
import { setOption, showView } from "./views.js";

/**
 * @typedef {object} Run What was asked when Fit it was pressed. The server works the result out from that.
 * @property {string} name
 * @property {object} form
 * @property {Record<string, string>} options
 * @property {object} [adopted] The form with the result in it.
 * @property {string} [summary] The result in one line, for a server that no longer has the data.
 * @typedef {{ form: object, options: Record<string, string> }} Rival
 * @typedef {{ name: string, stage: "running" | "done" | "failed", adopted?: object, summary?: string, share?: number, rivals?: Record<string, Rival>, hasCurve?: boolean }} RunNews
 */

const DATA_OPTIONS = ["data", "sheet", "layout", "roles"];
const MOST_KEPT = 3;
/** @type {Record<string, string>} The files of the dialog that a fit has its own for. */
const OWN_FILES = { "problem.toml": "fitted.toml", "reproduce.py": "fit.py" };
/** @type {AbortController | undefined} */
let download;
/** @type {RunNews | undefined} Of the run whose result stands in the panel. */
let written;
/** @type {RunNews | undefined} The best so far of the fit under way. */
let soFar;

const panel = byId("fitting-panel");
const ticks = () => /** @type {HTMLInputElement[]} */ (all("[data-tick]", panel));
const runs = () => /** @type {{ underWay?: Run, result?: Run }} */ (state.fit);
const display = () => /** @type {{ tab?: string, equation?: boolean }} */ (state.display);

/** @param {object | undefined} form */
const isShown = (form) => canonical(form) === canonical(state.form);

/** Whether it is a fit of the settings on the screen. @param {Run | undefined} run */
const belongs = (run) => run !== undefined && canonical(partOf(run.options)) === canonical(partOf(fitOptions())) && (isShown(run.form) || isShown(run.adopted));

/** A result for other data is kept, but not shown. */
function result() {
  const run = runs().result;
  return DATA_OPTIONS.every((key) => run?.options[key] === fitOptions()[key]) ? run : undefined;
}

/** The run, with what is now asked of its result. @param {Run} run */
const asAsked = ({ name, form, options }) => ({ name, form, options: { ...options, ...partOf(fitOptions(), false) } });

/** @param {string} text */
function tell(text, isFault = false) {
  Object.assign(byId("fit-message"), { textContent: text }).dataset.fault = String(isFault);
}

async function start() {
  if (isEditing()) await act("change", {}); // so that the fit starts from the last of them
  if (byId("app").dataset.state === "invalid") return tell("Mend the field at fault first.", true);
  runs().underWay = { name: newName(), form: structuredClone(/** @type {any} */ (state.form)), options: partOf(fitOptions()) };
  byId("fit-stage").replaceChildren("Starting…");
  byId("fit-progress").removeAttribute("value");
  changed({ request: true });
}

/** Without a new fit under way, it is the last one, which the server is repeating as it has lost the result. */
function abandon() {
  delete runs()[runs().underWay ? "underWay" : "result"];
  changed({ request: true });
}

function cancel() {
  const best = soFar?.name === runs().underWay?.name && soFar?.summary;
  abandon();
  tell(`Cancelled.${best ? ` The fit is unfinished, so it has no intervals and no verdict. The best so far: ${best}.` : ""} ${result() ? "Below is the result from before. " : ""}`);
  if (best) byId("fit-message").append(Object.assign(element("button", { action: "adopt-unfinished" }, "Take those values"), { className: "link" }));
}

/** The values mean nothing apart from the problem that they were fitted in, so that comes too. @param {object | undefined} form @param {Record<string, string>} options */
function adopt(form, options) {
  if (!form) return;
  allOptions().fit = options;
  Object.assign(state, { form: structuredClone(form) });
  changed({ form: true, request: true });
}

/** It is fitted at once, for its intervals. @param {string} name */
function adoptRival(name) {
  const [rival, run] = [written?.rivals?.[name], result()];
  if (!rival || !run) return;
  const kept = Object.entries(asAsked(run).options).filter(([key]) => !/^(low|high)-|^overlay$/.test(key));
  adopt(rival.form, { ...Object.fromEntries(kept), ...rival.options });
  setDisplay({ tab: undefined });
  start();
}

function keepAsRival() {
  const [run, kept] = [result(), JSON.parse(fitOptions().kept || "[]")];
  if (run) setOptions({ kept: JSON.stringify([...kept, [run.adopted, run.options]].slice(-MOST_KEPT)) });
  tell("Kept. Now change the model, and fit again.");
}

/** Of the result, whatever the form says by now. @param {Run} run @param {string} name @param {AbortSignal} signal @param {(text: string) => void} report */
function fetched(run, name, signal, report) {
  const once = () => takeFromServer(name, signal, report, JSON.stringify(asAsked(run)));
  // The server may have lost the data since.
  return once().catch(async (error) => (!signal.aborted && (await resend(run.options.data)) ? once() : Promise.reject(error)));
}

/** @param {string} name */
async function take(name) {
  const run = result();
  if (!run) return;
  download?.abort();
  download = new AbortController();
  try {
    tell(await fetched(run, name, download.signal, tell));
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
    const isOfOthers = runs().result && !result() && !runs().underWay;
    tell(isStopped ? "The fit was stopped, as its settings changed." : isOfOthers ? "The last result is of other data. Back returns to it." : "");
  }
  show();
}

function show() {
  const [options, run, tab] = [fitOptions(), result(), display().tab ?? "values"];
  for (const box of ticks()) box.checked = options[box.dataset.tick ?? ""].split(" ").includes(box.dataset.name ?? "");
  const isRunning = runs().underWay || (run && run.name !== written?.name);
  const stage = isRunning ? "running" : run ? "done" : byId("fit-fault").firstChild ? "failed" : "idle";
  byId("fit-outcome").hidden = stage !== "done";
  byId("diffusivity-panel").hidden = !written?.hasCurve;
  byId("fit-summary").textContent = run?.summary ? `The result was: ${run.summary}` : "";
  Object.assign(panel.dataset, { stage, standing: !belongs(run) ? "stale" : isShown(run?.adopted) ? "adopted" : "fresh" });
  for (const part of all("[data-tab]", panel)) part.hidden = part.dataset.tab !== tab;
  // An experiment has its equation made for it, so that stays out of the way until it is asked for.
  const showsEquation = display().equation ?? !options.kind;
  byId("view-fit").dataset.equation = String(showsEquation);
  press("fit-equation", showsEquation ? "" : null);
  press("fit-tab", tab);
  press("overlay-rival", options.overlay);
}

/** @param {RunNews} news */
function receiveRun(news) {
  const [{ name, stage, adopted, summary, share }, run] = [news, runs().underWay ?? result()];
  if (stage === "done") written = news;
  if (stage === "running" && summary) soFar = news;
  if (stage === "failed") {
    const lines = [...byId("fit-fault").children];
    if (name === run?.name) abandon(); // the next request is without it, so that the server forgets it and can try again
    byId("fit-fault").replaceChildren(...(name === run?.name ? lines : []));
  }
  if (name !== run?.name) return;
  if (share) byId("fit-progress").setAttribute("value", String(share));
  if (stage !== "done") return;
  const isNew = Boolean(runs().underWay && adopted);
  delete runs().underWay;
  runs().result = { ...run, adopted, summary };
  // The problem takes the fitted values at once, so that the sliders, the link and every file agree with the plot.
  if (isNew) Object.assign(state, { form: structuredClone(adopted) });
  changed(isNew ? { form: true, inPlace: true } : {});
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
  const [run, earlier] = [[runs().underWay, result()].find(belongs), result()];
  return run ? { run: run.name, from: run.form } : { from: undefined, earlier: earlier && asAsked(earlier) };
});
saveFitWith(() => {
  const run = result();
  if (state.view !== "fit" || !run || !belongs(run)) return;
  return { form: run.adopted, take: (/** @type {string} */ name, /** @type {AbortSignal} */ signal, /** @type {(text: string) => void} */ report) => (name in OWN_FILES ? fetched(run, OWN_FILES[name], signal, report) : undefined) };
});
bindExperiment(start);
onChange(follow);
// Cancel takes the place of Fit it, so the second click of a double-click would undo the first.
byId("fit-actions").addEventListener("click", (event) => event.detail > 1 && event.stopPropagation());
onAction("fit", start);
onAction("cancel-fit", cancel);
onAction("adopt-fit", () => {
  const run = result();
  if (run) adopt(run.adopted, asAsked(run).options);
});
onAction("adopt-unfinished", () => adopt(soFar?.adopted, fitOptions()));
onAction("adopt-rival", adoptRival);
onAction("overlay-rival", (/** @type {string} */ name) => setOptions({ overlay: fitOptions().overlay === name ? "" : name }));
onAction("try-rivals", () => setOptions({ rivals: "yes" }));
onAction("keep-rival", keepAsRival);
onAction("drop-rivals", () => setOptions({ kept: "" }));
onAction("fit-tab", (/** @type {string} */ tab) => setDisplay({ tab }));
onAction("fit-equation", () => setDisplay({ equation: byId("view-fit").dataset.equation !== "true" }));
onAction("take-fit", take);
addEventListener("pagehide", () => download?.abort());
panel.addEventListener("change", ({ target }) => {
  const option = /** @type {HTMLElement} */ (target).dataset.tick;
  if (option) setOption(option, ticks().flatMap((box) => (box.checked && box.dataset.tick === option ? box.dataset.name : [])).join(" "));
});
follow({ request: true });
if (runs().underWay || runs().result) ask(); // the first request may have left before this script came
