// The switch between a mesh and a tolerance. The form keeps h, τ and the grading meanwhile, for the way back.

import { $, onAction, press } from "./dom.js";
import { catalogue, edit } from "./form.js";
import { scaledMesh } from "./sample.js";
import { currentForm } from "./sample-controls.js";

let lastTolerance = "1e-6";

export function bindMethod() {
  onAction("method", (/** @type {string} */ method) => {
    const form = currentForm();
    if ((method === "tolerance") === ("tolerance" in form)) return;
    if (method === "tolerance") return edit({ tolerance: lastTolerance });
    lastTolerance = form.tolerance?.trim() || lastTolerance;
    const usual = scaledMesh(form, form.dim) || catalogue.meshes[form.dim - 1];
    edit({ tolerance: null, h: form.h || usual.h, tau: form.tau || usual.tau });
  });
}

export function showMethod() {
  const method = "tolerance" in currentForm() ? "tolerance" : "mesh";
  press("method", method);
  $("controls")?.setAttribute("data-method", method);
}
