// The form's domain, walls, velocity and parameters: how controls read and edit them. Nothing here touches the page.

import { roughValue } from "./dom.js";

/**
 * @typedef {string | { value: number[], x?: number[], t?: number[] }} Given A formula or a table.
 * @typedef {string | Record<string, Given>} Wall
 * @typedef {{ dim: number, T: string, X?: string, exterior?: string, domain?: string[][], walls?: Record<string, Wall>,
 *   h?: string, tau?: string, tolerance?: string, conservative?: boolean, velocity?: Given[], parameters?: Record<string, string> }} Form
 */

const SIDES = ["left", "right", "bottom", "top"];
const STEPS = [128, 32]; // by dimension: about as many as answer at once

/** @param {Form} form */
export const sidesOf = (form) => SIDES.slice(0, 2 * form.dim);

/** @param {Form} form @param {string} side */
const wallAt = (form, side) => form.walls?.[side] ?? form.walls?.all ?? "";

/** @param {Wall} wall */
const kindOf = (wall) => (typeof wall === "string" ? wall : Object.keys(wall)[0]);

/** @param {Wall} wall */
const givenOf = (wall) => (typeof wall === "string" ? undefined : Object.values(wall)[0]);

// A control's name is KEY.PART, KEY[PART], or one of these with a further .DETAIL.
/** @param {string} name */
const partsOf = (name) => name.match(/^(domain|walls|velocity|parameters)[.[]([^.\]]*)\]?(?:\.(.+))?$/)?.slice(1) ?? [];

/** @param {string} name */
export const isNested = (name) => partsOf(name).length > 0;

/** @param {Form} form @param {string} name */
export function nestedValue(form, name) {
  const [key, part, detail] = partsOf(name);
  if (key === "domain") return form.domain?.[Number(part)]?.[Number(detail)];
  if (key === "velocity") return form.velocity?.[Number(part)] ?? "";
  if (key === "parameters") return form.parameters?.[part];
  return detail ? kindOf(wallAt(form, part)) : (givenOf(wallAt(form, part)) ?? "");
}

/** The form's key, and its whole new value. @param {Form} form @param {string} name @param {string} text */
export function nestedEdit(form, name, text) {
  const [key, part, detail] = partsOf(name);
  const axis = Number(part);
  if (key === "domain") return [key, form.domain?.map((ends, n) => (n === axis ? ends.with(Number(detail), text) : ends))];
  if (key === "parameters") return [key, form.parameters?.[part] === undefined ? form.parameters : { ...form.parameters, [part]: text }];
  if (key === "velocity") return [key, Array.from({ length: form.dim }, (_, n) => (n === axis ? text : (form.velocity?.[n] ?? "")))];
  return [key, detail ? withKind(form, part, text) : withGiven(form, part, text)];
}

/** @param {Form} form @param {string} side @param {string} text */
function withGiven(form, side, text) {
  const wall = wallAt(form, side);
  return typeof wall === "string" ? form.walls : { ...form.walls, [side]: { [kindOf(wall)]: text } };
}

/** Periodic joins two ends, so they enter and leave it together. @param {Form} form @param {string} side @param {string} kind */
function withKind(form, side, kind) {
  const before = wallAt(form, side);
  const wall = ["value", "flux"].includes(kind) ? { [kind]: givenOf(before) ?? "0" } : kind;
  const opposite = SIDES[SIDES.indexOf(side) ^ 1];
  const together = kind === "periodic" || wallAt(form, opposite) === "periodic";
  return { ...form.walls, [side]: wall, ...(together && { [opposite]: wall }) };
}

/** Drops what says nothing, so that a problem of format 1 keeps the form and the link of format 1. @param {Form} form */
export function tidy(form) {
  if (form.domain) {
    delete form.X;
    delete form.exterior;
  } else {
    delete form.domain;
    delete form.walls;
  }
  if (sidesOf(form).every((side) => form.walls?.[side])) delete form.walls?.all;
  // On a domain, false says that the paper's form was chosen, so no warning asks about it.
  if (!form.conservative && !form.domain) delete form.conservative;
  if (!form.velocity?.some((given) => typeof given !== "string" || given.trim())) delete form.velocity;
  if (!Object.keys(form.parameters ?? {}).length) delete form.parameters;
}

/** @param {string} text */
const negated = (text) => (/^[\w.*/]*(e-\d+)?$/.test(text) ? `-${text}` : `-(${text})`);

/** @param {Form} form */
const spansOf = (form) => form.domain ?? Array.from({ length: form.dim }, () => [negated(form.X ?? ""), form.X ?? ""]);

/** @param {string} text */
function roughLength(text) {
  const [, sign, factor] = text.replace(/\s/g, "").match(/^(-?)(?:([\d.]+)\*?)?(?:pi|π)$/) ?? [];
  return sign === undefined ? roughValue(text) : Number(sign + (factor ?? 1)) * Math.PI;
}

/** Along the longest axis; NaN if only the server can read the ends. @param {Form} form */
export const halfWidth = (form) => Math.max(...spansOf(form).map(([low, high]) => roughLength(high) - roughLength(low))) / 2;

/** @param {Form} form @param {string} otherwise */
const wallsOf = (form, otherwise) =>
  form.walls ?? { all: form.exterior === "zero" ? { value: "0" } : form.exterior === "periodic" ? "periodic" : otherwise };

/** The same box, as a domain. @param {Form} form */
export const asDomain = (form) => ({ domain: spansOf(form), walls: wallsOf(form, "open") });

/** The smallest centred box that holds the domain. @param {Form} form */
export function asCentred(form) {
  const size = (/** @type {string} */ end) => Math.abs(roughLength(end)) || 0;
  const farthest = spansOf(form).flat().reduceRight((best, end) => (size(end) > size(best) ? end : best));
  const allAre = (/** @type {Wall} */ wall) => sidesOf(form).every((side) => JSON.stringify(wallAt(form, side)) === JSON.stringify(wall));
  const exterior = allAre("periodic") ? "periodic" : allAre({ value: "0" }) ? "zero" : "frozen";
  return { domain: null, X: farthest.trim().replace(/^-/, ""), exterior };
}

/** @param {number} length @param {number} steps */
function stepFor(length, steps) {
  const power = Math.round(Math.log2(length / steps));
  return power < 0 && power >= -16 ? `1/${2 ** -power}` : `2^${power}`;
}

/** The keys that make a table's interval the x axis. @param {Form} form @param {number[]} x */
export function onInterval(form, x) {
  const [low, high] = [x[0], x[x.length - 1]];
  const ends = [String(low), String(high)];
  const domain = form.domain?.with(0, ends) ?? Array.from({ length: form.dim }, () => ends);
  const h = stepFor(2 * halfWidth({ ...form, domain }) || high - low, 2 * STEPS[form.dim - 1]);
  return { domain, walls: wallsOf(form, "sealed"), h };
}

/** For a box or a time that the usual meshes would not suit. @param {Form} form @param {number} dim */
export function scaledMesh(form, dim) {
  const [length, T] = [2 * halfWidth(form), roughValue(form.T)];
  const isScaled = form.domain || length < 1 || length > 64 || T < 1 / 8 || T > 8;
  return isScaled && length > 0 && T > 0 && { h: stepFor(length, STEPS[dim - 1]), tau: stepFor(T, STEPS[dim - 1]) };
}

/** What else changes with the dimension. A new axis copies x, between sealed walls. @param {Form} form @param {number} dim */
export function inDimension(form, dim) {
  const velocity = form.velocity && [form.velocity[0], "0"].slice(0, dim);
  const mesh = scaledMesh(form, dim);
  if (!form.domain) return { velocity, ...mesh };
  const { bottom, top, ...walls } = form.walls ?? {};
  if (dim === 2 && !walls.all) walls.all = "sealed";
  return { domain: Array.from({ length: dim }, () => form.domain?.[0]), walls, velocity, ...mesh };
}

/** The walls and the velocity, with each formula rewritten. @param {Form} form @param {(text: string) => string} rewrite */
export function rewritten(form, rewrite) {
  const each = (/** @type {Given} */ given) => (typeof given === "string" ? rewrite(given) : given);
  const wall = (/** @type {Wall} */ old) => (typeof old === "string" ? old : { [kindOf(old)]: each(Object.values(old)[0]) });
  const walls = form.walls && Object.fromEntries(Object.entries(form.walls).map(([side, old]) => [side, wall(old)]));
  return { walls, velocity: form.velocity?.map(each) };
}

/** The control that an error's key speaks of. @param {Form} form @param {string | undefined} key */
export function controlAt(form, key) {
  const side = key?.match(/^walls\.(\w+)/)?.[1];
  if (side === "all") return `walls.${sidesOf(form).find((name) => !form.walls?.[name])}`;
  if (side) return sidesOf(form).includes(side) ? `walls.${side}` : "walls";
  return key === "velocity" ? "velocity[0]" : key;
}
