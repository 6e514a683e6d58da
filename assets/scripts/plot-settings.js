// What the state holds for each plot. layouts/sharing/plot_settings.py checks the same in a link.

import { quantityOf } from "./plots.js";
import { changed, state } from "./state.js";

/**
 * @typedef {Record<string, number[]>} Ranges By axis.
 * @typedef {{ of?: string, ranges?: Ranges, camera?: object }} Zoom `of` says which figures it holds for.
 * @typedef {{ of?: string, ranges?: Ranges, height?: number[], margin?: object, colours?: object }} Lock
 * @typedef {{ zoom?: Zoom, lock?: Lock, off?: string[] }} Settings
 */

export const AXES = ["xaxis", "yaxis"];

const plots = () => /** @type {Record<string, Settings>} */ (state.plots);

/** @param {string} id @returns {Settings} */
export const settingsOf = (id) => plots()[id] ?? {};

/** Undefined removes a setting. @param {string} id @param {Settings} values @param {boolean} isGradual */
export function setSettings(id, values, isGradual = false) {
  const kept = Object.entries({ ...settingsOf(id), ...values }).filter(([, value]) => value !== undefined);
  if (kept.length) plots()[id] = Object.fromEntries(kept);
  else delete plots()[id];
  changed({ gradual: isGradual });
}

/** Axes for another quantity, or of another kind, cannot be kept. @param {import("./left-out.js").Figure} figure */
export const kindOf = ({ data, layout: { xaxis, yaxis, scene } }) =>
  [quantityOf(scene?.yaxis), quantityOf(data[0]?.colorbar), ...[xaxis, yaxis].flatMap((axis) => [axis?.type, quantityOf(axis)])].join();
