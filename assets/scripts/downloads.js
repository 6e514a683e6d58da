// Hands files to the browser.

import { onAction } from "./dom.js";

export const offered = {}; // file name → text, from the last replies

export function save(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const bindDownloads = () => onAction("download", (name) => name in offered && save(name, offered[name]));
