// Keeps the whole state in the URL, and brings it back. layouts/sharing/link.py has the format, and reads it.

import { notify } from "./dialogs.js";
import { $ } from "./dom.js";
import { catalogue, openingState } from "./form.js";
import { call } from "./server.js";
import { onChange, replaceState, state } from "./state.js";

const VERSION = 1;
const PAUSE = 300; // ms of rest, so that a drag leaves one entry in the history
let timer;
let restorations = 0;
let recorded; // the state in the URL, but for what makes no step in the history

const essence = () => JSON.stringify({ ...state, display: null, plots: null, fit: null });

// What is set aside gives way first, and then the fit. Null if the state is still too large.
export const linkTo = async (shown) =>
  (await wholeLinkTo(shown)) ?? (await wholeLinkTo({ ...shown, aside: {} })) ?? (await wholeLinkTo({ ...shown, aside: {}, fit: {} }));

export async function wholeLinkTo(shown) {
  const isFilled = ([, value]) => !["{}", "[]", '""'].includes(JSON.stringify(value));
  const text = JSON.stringify(Object.fromEntries(Object.entries(shown).filter(isFilled)));
  const packed = await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const base64 = btoa(Array.from(new Uint8Array(packed), (byte) => String.fromCharCode(byte)).join(""));
  const fragment = `${VERSION}.${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
  return fragment.length > catalogue.limits.link ? null : `${location.href.split("#")[0]}#${fragment}`;
}

// The history keeps a copy of the state, so Reload and Back work even where a link cannot hold it.
async function record() {
  const [mine, now, copy] = [timer, essence(), structuredClone(state)];
  const url = (await linkTo(copy)) ?? `#${VERSION}.too-large`;
  if (mine !== timer) return;
  const isAStep = recorded !== undefined && now !== recorded && window === window.top;
  history[isAStep ? "pushState" : "replaceState"]({ version: VERSION, state: copy }, "", url);
  recorded = now;
}

async function restore() {
  clearTimeout(timer);
  timer = null;
  const mine = ++restorations;
  let fault = null;
  let found = history.state?.version === VERSION ? history.state.state : openingState();
  if (location.hash.length > 1 && !history.state?.version) {
    try {
      found = await (await call("link", location.hash.slice(1))).json();
    } catch (error) {
      fault = `${error.message.replace("The link:", "This link")} Here is the opening example instead.`;
    }
  }
  if (mine !== restorations) return;
  if (fault) notify(fault);
  else $("notice").hidden = true;
  replaceState(found);
  recorded = essence();
}

export function followLinks() {
  onChange((what) => {
    clearTimeout(timer);
    if (what.inPlace) recorded = undefined;
    timer = setTimeout(record, what.gradual ? PAUSE : 0);
  });
  addEventListener("popstate", restore);
  return restore();
}
