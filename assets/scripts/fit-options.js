// The Fit view's options, and which of them a fit's values depend on.

import { catalogue } from "./form.js";
import { changed, state } from "./state.js";

/** @typedef {Record<string, string>} Options */

// These only say what is shown of a result, or worked out from it.
const AFTER_A_FIT = ["title", "kind", "rivals", "kept", "overlay", "what", "level", "given"];

export const allOptions = () => /** @type {Record<string, Options>} */ (state.options);

/** @param {Options} own @returns {Options} */
export const fitOptions = (own = allOptions().fit) => ({ ...catalogue.views.fit.options, ...own });

/** Those that a fit depends on, or else the others. @param {Options} options */
export const partOf = (options, ofTheFit = true) => Object.fromEntries(Object.entries(fitOptions(options)).filter(([key]) => AFTER_A_FIT.includes(key) !== ofTheFit));

/** A blank removes an option. @param {Options} values */
export function setOptions(values) {
  const entries = Object.entries({ ...allOptions().fit, ...values });
  allOptions().fit = Object.fromEntries(entries.filter(([key, value]) => value || !(key in values)));
  changed({ request: true });
}
