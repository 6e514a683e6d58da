// The conversation with the server. One request is under way at a time, and a reply to any older one is dropped.

import { $ } from "./dom.js";
import { addressOf } from "./server.js";
import { state } from "./state.js";
import { showSilence } from "./status.js";

const SILENCE = 4000; // ms without a reply, after which the request is sent again
const SETTLE = 150; // ms of rest before asking for what follows a picture

export const newName = () => Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(36)).join("");

let tab = newName();
let sequence = 0;
let underWay = null; // "change" or "poll"
let changedSince = false;
let decision = {}; // confirmed or cancelled, for the present settings
let silences = 0;
let timer, show;
const shown = {};
const additions = {}; // view → what it sends beside its options, and keeps out of links

export const sendWith = (view, addition) => (additions[view] = addition);

export function begin(showReply) {
  show = showReply;
  addEventListener("pagehide", () => navigator.sendBeacon("_fracheat/leave", tab));
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted) return;
    tab = newName();
    send("change");
  });
}

// While a slider is dragged, changes wait for the picture that is on its way. A mere poll is overtaken.
export function ask() {
  decision = {};
  $("app").dataset.state = "asking";
  if (underWay === "change" && silences === 0) changedSince = true;
  else send("change");
}

export function cancel() {
  decision = { cancelled: true };
  send("change");
}

export function confirm() {
  decision = { confirmed: true };
  send("change");
}

function send(kind) {
  underWay = kind;
  changedSince = false;
  const { form, view, options, look, pins } = state;
  const own = { ...options[view], ...additions[view]?.() };
  const request = { tab, sequence: ++sequence, form, view, options: own, look, pins, shown, ...decision };
  post(request).then(receive, () => {}); // a failure is met by the timer below
  clearTimeout(timer);
  // A slow line needs longer for a large reply, so each try waits longer than the last.
  timer = setTimeout(retry, Math.min(SILENCE * 1.3 ** silences, 15000));
}

// Calls the server's Dash callback. Going through Dash's stores would add some 35 ms of rendering to each picture.
async function post(request) {
  const body = JSON.stringify({
    output: "reply.data",
    outputs: { id: "reply", property: "data" },
    inputs: [{ id: "request", property: "data", value: request }],
    changedPropIds: ["request.data"],
  });
  const response = await fetch(addressOf("_dash-update-component"), { method: "POST", headers: { "Content-Type": "application/json" }, body });
  return (await response.json()).response.reply.data;
}

function retry() {
  silences += 1;
  showSilence();
  send("poll");
}

async function receive(reply) {
  if (!underWay || (reply.sequence ?? sequence) !== sequence) return;
  clearTimeout(timer);
  underWay = null;
  silences = 0;
  for (const [name, part] of Object.entries(reply.parts ?? {})) shown[name] = part.stamp;
  const answered = sequence;
  if (changedSince) send("change"); // the server works on the next while this one is painted
  await show(reply, () => sequence === answered);
  if (sequence !== answered) return;
  if (reply.state === "refining" && reply.rest) timer = setTimeout(send, 1000 * reply.rest, "poll"); // the server is busy
  else if (reply.state === "refining" && reply.status === undefined) timer = setTimeout(send, SETTLE, "poll");
  else if (reply.state === "working" || reply.state === "refining") send("poll");
}
