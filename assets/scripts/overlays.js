// Pinned runs, classical diffusion and the walkers' histogram, over the profile.

import { $, element, onAction } from "./dom.js";
import { keepingFocus } from "./elements.js";
import { asText } from "./figure-image.js";
import { canonical, catalogue } from "./form.js";
import { lineAt, unpackFrames } from "./frames.js";
import { changed, setLook, state } from "./state.js";

const received = {}; // part → frames
let legend = [];
let legendView = null;
let isPinWanted = false; // until the server has said whether the problem is valid

export function bindOverlays() {
  onAction("look", (name) => setLook({ [name]: !state.look[name] }));
  onAction("pin", () => {
    isPinWanted = true;
    showLooks();
  });
  onAction("unpin", (name) => (name in state.look ? setLook({ [name]: false }) : setPins(state.pins.toSpliced(name, 1))));
}

function setPins(pins) {
  state.pins = pins;
  changed({ request: true });
}

export function showLooks() {
  for (const button of document.querySelectorAll('[data-action="look"]')) {
    button.setAttribute("aria-pressed", Boolean(state.look[button.dataset.value]));
  }
  $("app").dataset.looks = Object.keys(state.look).filter((name) => state.look[name]).join(" ");
  const isFull = state.pins.length >= catalogue.limits.pins;
  const isPinned = state.pins.some((pin) => canonical(pin) === canonical(state.form));
  const isInvalid = $("app").dataset.state === "invalid";
  const obstacle = isPinned ? "This run is pinned" : isFull ? "Remove a pin first" : isInvalid ? "Mend the field at fault first" : "";
  Object.assign(document.querySelector('[data-action="pin"]'), { disabled: Boolean(obstacle), title: obstacle || "Keep this run as an overlay" });
  if (state.view !== legendView) showLegend(legend);
  if (!isPinWanted || $("app").dataset.state === "asking") return;
  isPinWanted = false;
  if (!obstacle) setPins([...state.pins, structuredClone(state.form)]);
}

export const keepOverlay = (part, frames) => (received[part] = unpackFrames(frames));

const DASHES = { dash: "7 4", dot: "2 3", dashdot: "8 3 2 3", longdash: "12 4" };

function entryOf({ name, label, part, curve, trace: { line, marker } }) {
  const swatch = element("span", {});
  const stroke = `style="stroke:${(line ?? marker).color}" stroke-width="${line?.width ?? 9}" opacity="${marker?.opacity ?? 1}"`;
  swatch.innerHTML = `<svg viewBox="0 0 24 10"><path d="M0 5H24" ${stroke} stroke-dasharray="${DASHES[line?.dash] ?? ""}"/></svg>`;
  const remove = Object.assign(element("button", { action: "unpin", value: name }, "×"), { ariaLabel: `Remove ${label}` });
  return element("li", { part: part ?? "", curve: curve ?? "" }, swatch, label, ...(name ? [remove] : []));
}

export function showLegend(entries) {
  legend = entries;
  legendView = state.view;
  // The Compare view's plots have the same runs, without u₀, the exact solution and the steady state.
  const runs = entries.filter(({ curve }) => !["initial", "exact", "steady"].includes(curve));
  for (const list of document.querySelectorAll("ul.legend")) {
    const own = list.id ? entries : state.view === "compare" ? runs : [];
    keepingFocus(list, () => list.replaceChildren(...own.map(entryOf)));
  }
}

export const labelOf = (curve) => legend.find((entry) => entry.curve === curve)?.label;

const drawable = () => legend.filter(({ part }) => part in received);

export const overlayTraces = () =>
  drawable().map(({ part, label, trace }) => ({ ...trace, x: received[part].x, name: asText(label), hovertemplate: "%{y:.4g}" }));

export const overlayLines = (time, y) => drawable().map(({ part }) => lineAt(received[part], time, y));

// Those that have no curve at this time, or at this cut.
export function absentOverlays(time, y) {
  const absent = drawable().filter(({ part }) => !lineAt(received[part], time, y).length);
  const reason = ({ t }) => (t.at(-1) < time ? `ended at t = ${Number(t.at(-1).toPrecision(3))}` : "does not reach this y");
  return absent.map(({ part }) => ({ part, sentence: `A pinned run ${reason(received[part])}.` }));
}

export function dimInLegend(absent) {
  for (const item of $("legend").children) item.toggleAttribute("data-absent", absent.some(({ part }) => part === item.dataset.part));
}

// Wide enough for the overlays too. A histogram's noise is not worth the room.
export function widened(yaxis, favoursLater) {
  let [low, high] = yaxis.range;
  for (const { part } of drawable().filter(({ trace }) => trace.line)) {
    const [least, most] = received[part][favoursLater && yaxis.type !== "log" ? "laterSpan" : "span"];
    const margin = 0.04 * (most - least);
    if (yaxis.type !== "log") [low, high] = [Math.min(low, least - margin), Math.max(high, most + margin)];
    else if (most > 0) high = Math.max(high, Math.log10(2 * most));
  }
  return { ...yaxis, range: [low, high] };
}
