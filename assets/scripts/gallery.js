// The examples, each with a small picture of its solution.

import { beforeDialog, closeDialog } from "./dialogs.js";
import { element, onAction } from "./dom.js";
import { act } from "./edits.js";
import { all, byId } from "./elements.js";
import { catalogue, dimension } from "./form.js";
import { currentExample } from "./reading.js";

export function bindGallery() {
  beforeDialog("examples", list);
  onAction("example", (/** @type {string} */ name) => {
    closeDialog("examples");
    act("example", name);
  });
}

function list() {
  const dim = dimension();
  const cards = Object.entries(catalogue.exampleTitles).map(([name, title]) => {
    const picture = Object.assign(new Image(), { src: `assets/examples/${name}-${dim}d.png`, alt: "" });
    return Object.assign(element("button", { action: "example", value: name }, picture, title), { ariaPressed: String(name === currentExample()) });
  });
  byId("gallery").replaceChildren(...cards);
  byId("gallery-key").textContent = `${dim === 1 ? "Each picture has x across, time upwards," : "Each picture has the plane at a quarter of the run,"} and u as colour.`;
  all('#gallery [aria-pressed="true"]')[0]?.focus();
}
