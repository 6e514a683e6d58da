// The button under an error that turns unknown names into parameters. layouts/frame/slider_offer.py makes the offer.

import { element } from "./dom.js";

/** @typedef {{ label: string, parameters: Record<string, string>, changes: Record<string, string> }} Offer */

/** @type {HTMLElement} */
const holder = Object.assign(element("div", {}), { className: "offer" });

/** Under the message of the field at fault. Without an offer, it goes. @param {Offer} [offer] */
export function showOffer(offer) {
  const message = document.querySelector("#controls [data-message]:not(:empty)");
  if (!offer || !message) return holder.remove();
  const value = JSON.stringify(offer);
  if (holder.previousElementSibling === message && holder.querySelector("button")?.dataset.value === value) return;
  holder.replaceChildren(Object.assign(element("button", { action: "add-parameters", value }, offer.label), { className: "primary" }));
  message.after(holder);
  holder.scrollIntoView({ block: "nearest" });
}
