// Edits to the form. A text goes straight into its entry. The server makes every other edit, in layouts/editing/.

import { notify } from "./dialogs.js";
import { byId } from "./elements.js";
import { canonical, catalogue, keyWith, locate } from "./form.js";
import { showReading } from "./reading.js";
import { call } from "./server.js";
import { changed, onChange, openForm, state } from "./state.js";
import { showSilence } from "./status.js";

/** @typedef {{ action: string, value: unknown, done: (refusal?: Error) => void }} Edit */

const RETRY = 2000; // ms after which an edit that got no answer is sent again
/** @type {Edit[]} In their order. The first is on its way. */
let queue = [];
let isApplying = false;

export const isEditing = () => queue.length > 0;

export function bindEdits() {
  onChange((/** @type {{ form?: boolean }} */ what) => {
    if (what.form) for (const note of document.querySelectorAll(".edit-note")) note.remove();
    if (what.form && !isApplying) queue = []; // they were meant for the form that has just been replaced
  });
}

/** Whether an edit of this entry can change no other. @param {string} name */
function isPlain(name) {
  const { table, place, control } = locate(name);
  if (control === "exponent" && (keyWith("named_units") ?? "") in (state.form ?? {})) return false; // the unit of D follows it
  return control === "data" || (typeof table?.[place] === "string" && !["formulas", "walls", "condition", "named_units"].includes(control));
}

/**
 * Sets entries, by the names of their controls, or whole keys. Null removes a key.
 * @param {Record<string, unknown>} values
 * @param {boolean} isGradual It is one of the many edits of a drag.
 */
export function edit(values, isGradual = false) {
  const entries = Object.entries(values);
  if (isEditing() || !entries.every(([name, value]) => value !== null && isPlain(name))) return void act("change", values);
  const news = entries.map(([name, value]) => ({ ...locate(name), value })).filter(({ table, place, value }) => table[place] !== value);
  for (const { table, place, value } of news) table[place] = value;
  if (news.length) changed({ form: true, gradual: isGradual });
}

/** Has the server make an edit, after any that wait. @param {string} action @param {unknown} value @returns {Promise<Error | undefined>} Its refusal. */
export function ask(action, value) {
  byId("app").dataset.state = "asking";
  return new Promise((done) => {
    if (queue.push({ action, value, done }) === 1) work(queue);
  });
}

/** The same, with any refusal as a notice. @param {string} action @param {unknown} value */
export async function act(action, value) {
  const refusal = await ask(action, value);
  if (refusal) notify(refusal.message);
}

/** The page follows only after the last, so that no control shows a text that a later edit replaces. @param {Edit[]} own */
async function work(own) {
  const before = canonical(state.form);
  let [answer, isAnother, isRefused] = [/** @type {any} */ (null), false, false];
  while (own.length) {
    const { action, value, done } = own[0];
    const { form, aside } = answer ?? state;
    const reply = await call("edit", JSON.stringify({ form, aside, action, value }))
      .then((/** @type {Response} */ response) => response.json())
      .catch((/** @type {Error} */ error) => error);
    if (own !== queue) return;
    if (reply instanceof Error && !reply.cause) {
      showSilence();
      await new Promise((resume) => setTimeout(resume, RETRY));
      continue;
    }
    own.shift();
    if (reply instanceof Error) isRefused = true;
    else [answer, isAnother] = [reply, isAnother || action === "example"];
    done(reply instanceof Error ? reply : undefined);
  }
  isApplying = true;
  if (isAnother) openForm(answer.form, state.lesson ? catalogue.home : state.view, answer.aside);
  else {
    if (answer) Object.assign(state, { form: answer.form, aside: answer.aside });
    changed(isRefused || canonical(state.form) !== before ? { form: true } : { request: true });
  }
  isApplying = false;
  showReading(answer?.reading);
  for (const [name, textContent] of Object.entries(answer?.notes ?? {})) {
    byId(`message-${name}`).after(Object.assign(document.createElement("p"), { className: "edit-note", role: "status", textContent }));
  }
}
