// Pinned runs, classical diffusion and the walkers' histogram, over the profile.

import { $, element, onAction } from "./dom.js";
import { canonical, catalogue } from "./form.js";
import { lineAt, unpackFrames } from "./frames.js";
import { changed, setLook, state } from "./state.js";

const received = {}; // part → frames
let legend = [];

export function bindOverlays() {
  onAction("look", (name) => setLook({ [name]: !state.look[name] }));
  onAction("pin", () => setPins([...state.pins, structuredClone(state.form)]));
  onAction("unpin", (name) => (name === "classical" ? setLook({ classical: false }) : setPins(state.pins.toSpliced(name, 1))));
}

function setPins(pins) {
  state.pins = pins;
  changed({ request: true });
}

export function showLooks() {
  for (const button of document.querySelectorAll('[data-action="look"]')) {
    button.setAttribute("aria-pressed", Boolean(state.look[button.dataset.value]));
  }
  const isFull = state.pins.length >= catalogue.limits.pins;
  const isPinned = state.pins.some((pin) => canonical(pin) === canonical(state.form));
  Object.assign(document.querySelector('[data-action="pin"]'), {
    disabled: isFull || isPinned,
    title: isPinned ? "This run is pinned" : isFull ? "Remove a pin first" : "Keep this run as an overlay",
  });
}

export const keepOverlay = (part, frames) => (received[part] = unpackFrames(frames));

const DASHES = { dash: "7 4", dot: "2 3", dashdot: "8 3 2 3", longdash: "12 4" };

export function showLegend(entries) {
  legend = entries;
  const items = entries.map(({ name, label, trace: { line, marker } }) => {
    const swatch = element("span", {});
    const stroke = `style="stroke:${(line ?? marker).color}" stroke-width="${line ? 2 : 9}" opacity="${marker?.opacity ?? 1}"`;
    swatch.innerHTML = `<svg viewBox="0 0 24 10"><path d="M0 5H24" ${stroke} stroke-dasharray="${DASHES[line?.dash] ?? ""}"/></svg>`;
    const remove = Object.assign(element("button", { action: "unpin", value: name }, "×"), { ariaLabel: `Remove ${label}` });
    return element("li", {}, swatch, label, ...(name ? [remove] : []));
  });
  $("legend").replaceChildren(...items);
}

const drawable = () => legend.filter(({ part }) => part in received);

// Plotly reads a few HTML tags in a name.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

export const overlayTraces = () =>
  drawable().map(({ part, label, trace }) => ({ ...trace, x: received[part].x, name: plain(label), showlegend: false, meta: { overlay: true }, hovertemplate: "%{y:.4g}" }));

export const overlayLines = (time, y) => drawable().map(({ part }) => lineAt(received[part], time, y));

// Wide enough for the overlays too. A histogram's noise is not worth the room.
export function widened(yaxis) {
  let [low, high] = yaxis.range;
  for (const { part } of drawable().filter(({ trace }) => trace.line)) {
    const [least, most] = received[part].span;
    const margin = 0.06 * (most - least);
    if (yaxis.type !== "log") [low, high] = [Math.min(low, least - margin), Math.max(high, most + margin)];
    else if (most > 0) high = Math.max(high, Math.log10(2 * most));
  }
  return { ...yaxis, range: [low, high] };
}
