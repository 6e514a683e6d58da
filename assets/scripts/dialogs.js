// Opens and closes dialogs, and shows notices.

import { $, onAction } from "./dom.js";

const preparations = {};

export const beforeDialog = (name, prepare) => (preparations[name] = prepare);

export function openDialog(name) {
  say(name, "");
  $(`${name}-dialog`).showModal();
  return preparations[name]?.();
}

export const closeDialog = (name) => $(`${name}-dialog`).close();

export function say(name, text, isFault = false) {
  Object.assign($(`${name}-message`), { textContent: text }).dataset.fault = isFault;
}

export function notify(text) {
  $("notice").hidden = false;
  $("notice-text").textContent = text;
}

export function bindDialogs() {
  onAction("dialog", openDialog);
  onAction("close-dialog", (_, button) => button.closest("dialog").close());
  onAction("close-notice", () => ($("notice").hidden = true));
  document.addEventListener("pointerdown", ({ target }) => target.tagName === "DIALOG" && target.close());
}
