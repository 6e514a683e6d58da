// The floating line that says what the page is waiting for, and whether the plots are those of the settings.

import { $ } from "./dom.js";
import { catalogue } from "./form.js";

const OUTDATED = ["working", "confirm", "cancelled", "invalid", "failed"];

export const showSilence = () => showStatus({ state: "offline", status: "No answer from the server. Your settings are safe; trying again…" }, null, catalogue.home);

export function showStatus(reply, fieldLabel, view) {
  const { state, progress, queued } = reply;
  const fillsIn = catalogue.views[view].fillsIn && !["invalid", "failed"].includes(state);
  const hasPicture = !fillsIn && document.querySelector(".view:not([hidden]) .js-plotly-plot") !== null;
  let text = reply.status ?? "";
  if (state === "invalid") text = fieldLabel ? `Check the field ${fieldLabel}.` : `${reply.key}: ${reply.cause}.`;
  if (hasPicture && OUTDATED.includes(state) && state !== "working") text += " The plots show an earlier result.";

  Object.assign($("app").dataset, { state, outdated: OUTDATED.includes(state) && !fillsIn });
  const isQuiet = state === "done" || state === "refining";
  $("status").dataset.shown = !isQuiet;
  $("status-text").textContent = isQuiet ? "" : text;
  const estimate = progress > 0 ? `estimating ${Math.round(100 * progress)}%` : queued ? "in the queue" : "";
  $("estimate-progress").textContent = state === "refining" ? estimate : "";

  const bar = $("status-progress");
  bar.hidden = state !== "working";
  if (progress === undefined) bar.removeAttribute("value");
  else bar.value = progress;
  $("status").querySelector('[data-action="cancel"]').hidden = state !== "working";
  const go = $("status").querySelector('[data-action="confirm"]');
  go.hidden = !["confirm", "cancelled", "failed"].includes(state);
  go.textContent = state === "confirm" ? "Solve it" : "Try again";
}
