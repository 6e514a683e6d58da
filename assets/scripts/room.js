// Shares the room among a view's plots. It tries arrangements, the fullest first, and measures each.
// Plots that find no room wait behind tabs.

import { element, onAction } from "./dom.js";
import { all, byId, rem } from "./elements.js";
import { catalogue } from "./form.js";
import { drawSoon, figureOf, marginsOf } from "./plots.js";
import { onChange, setDisplay, state } from "./state.js";

const LEAST_HEIGHT = { main: 260, other: 120 }; // pixels, of the drawing area
const LEAST_WIDTH = { named: 24, main: 17, other: 14.5 }; // rem, of the panel; its CSS may ask for more

/**
 * @typedef {{ areas: string[], columns: number[], rows: number[], areEqual?: boolean }} Grid The main plot is a.
 * @typedef {{ grid: Grid, count: number, equation: string, lesson: string }} Plan
 * @typedef {{ plots: HTMLElement[], banners: HTMLElement[], companions: HTMLElement[], isNamed: boolean }} Cast
 */

/** @param {number} count @param {number} wide The main plot's share of the width. @returns {Grid[]} */
const gridsFor = (count, wide) =>
  [
    [{ areas: ["a"], columns: [1], rows: [1] }],
    [
      { areas: ["a b"], columns: [wide, 1], rows: [1] },
      { areas: ["a", "b"], columns: [1], rows: [3, 2] },
    ],
    [
      { areas: ["a b", "a c"], columns: [wide, 1.1], rows: [1, 1] },
      { areas: ["a b c"], columns: [wide, 1.15, 1], rows: [1] },
      { areas: ["a a", "b c"], columns: [1, 1], rows: [3, 2] },
    ],
    [
      { areas: ["a b b", "a c d"], columns: [2.2, 1, 1], rows: [3, 2] },
      { areas: ["a b", "a c", "d c"], columns: [1, 1.1], rows: [48, 13, 36] },
      { areas: ["a b", "a c", "a d"], columns: [wide, 1], rows: [1, 1, 1] },
    ],
    [{ areas: ["a b c", "a d e"], columns: [1.8, 1, 1], rows: [1, 1] }],
    wide > 1 ? [] : [{ areas: ["a b c", "d e f"], columns: [1, 1, 1], rows: [1, 1], areEqual: true }],
  ][count - 1] ?? [];

/** @type {{ plot?: string, fill?: string, mode?: string }} */
let display = {};
let asked = "";
let measured = "";
/** @type {() => boolean} */
let stillFits = () => true;

const view = () => catalogue.views[/** @type {any} */ (state.view)];

/** @param {HTMLElement} panel */
const nameOf = (panel) => panel.id.replace(/-panel$/, "");

/** @param {Element} part */
const isOffered = (part) => getComputedStyle(part).display !== "none";

const isStacked = () => getComputedStyle(byId("app")).display === "flex";

const watcher = new ResizeObserver(() => requestAnimationFrame(drawSoon));

export function bindRoom() {
  onAction("main-plot", (/** @type {string} */ plot) => setDisplay({ plot }));
  onChange(() => {
    display = state.display;
    const now = JSON.stringify([state.view, state.lesson, display.plot, display.fill, display.mode]);
    if (now !== asked) arrange();
    asked = now;
  });
  addEventListener("resize", drawSoon);
  document.addEventListener("before-drawing", review);
  for (const id of ["app", "heading", "lesson"]) watcher.observe(byId(id));
}

/** Gives a plot room, if it has none. @param {string} plot */
export function reveal(plot) {
  if (byId(`${plot}-panel`).dataset.room === "away") setDisplay({ plot });
}

/** A plan stays while it fits, so that a caption that grows and shrinks under a slider moves nothing else. */
function review() {
  if (asked && (measure() !== measured || !stillFits())) arrange();
}

function measure() {
  const sizes = ["app", "lesson", "cautions", "equation"].map((id) => [byId(id).offsetWidth, id === "app" ? innerHeight : byId(id).offsetHeight]);
  return JSON.stringify([sizes, [...byId(view().frame).children].map(isOffered)]);
}

/** @param {HTMLElement} frame @returns {Cast} */
function castOf(frame) {
  const parts = all(":scope > :not(dialog)", frame).filter(isOffered);
  const order = Object.keys(view().plots);
  const plots = order.flatMap((name) => parts.filter((part) => nameOf(part) === name));
  const first = (/** @type {string | undefined} */ name) => plots.sort((one, other) => Number(nameOf(other) === name) - Number(nameOf(one) === name));
  const hasField = plots.some((panel) => nameOf(panel) === "field");
  // Beside a field or observables, the evolution matters least. On a phone, the first plot is the one that plays.
  if (hasField || plots.includes(byId("observed-panel"))) plots.push(...plots.splice(plots.indexOf(byId("evolution-panel")), 1));
  else if (isStacked()) first("profile");
  if (frame.dataset.round) ["observed", "profile"].forEach(first); // its cut shows no more than the profile
  const isNamed = plots.length > 1 && plots.some((panel) => nameOf(panel) === display.plot);
  first(display.plot);
  first(display.fill);
  const banners = parts.filter((part) => part.classList.contains("banner"));
  return { plots, banners, companions: parts.filter((part) => !plots.includes(part) && !banners.includes(part)), isNamed };
}

/** @param {Cast} cast @returns {Generator<Plan>} */
function* plansFor({ plots, companions, isNamed }) {
  const places = byId("lesson").hidden ? ["top"] : ["top", "side"];
  const wide = isNamed || companions.length ? 1.6 : 1;
  const counts = plots.map((_, index) => plots.length - index);
  // The equation shrinks for one more plot, but loses its definitions only for the last.
  const steps = [...counts.flatMap((count) => ["whole", "small"].map((equation) => ({ count, equation }))), { count: 1, equation: "bare" }];
  for (const step of steps) {
    for (const lesson of places) for (const grid of gridsFor(step.count, wide)) yield { ...step, lesson, grid };
  }
}

function arrange() {
  const frame = byId(view().frame);
  const focused = /** @type {HTMLElement} */ (document.activeElement);
  for (const part of all(":scope > *, .plot", frame)) watcher.observe(part);
  if (view().arrangesItself) {
    Object.assign(byId("app").dataset, { equation: "small", lesson: byId("lesson").hidden ? "" : "own" });
    byId("plot-tabs").hidden = true;
    [stillFits, measured] = [() => true, measure()];
    return drawSoon();
  }
  const cast = castOf(frame);
  showTabs(cast.plots);
  /** @type {Plan} */
  const alone = { grid: gridsFor(1, 1)[0], count: 1, equation: "whole", lesson: "top" };
  const works = (/** @type {Plan} */ plan) => {
    apply(plan, cast, frame);
    return fits(plan, cast);
  };
  const isFree = isStacked() || !cast.plots.length;
  const found = isFree ? undefined : findIn(plansFor(cast), works);
  if (isFree) apply(alone, cast, frame);
  else if (!found) apply(roomiest(alone, cast, frame), cast, frame);
  stillFits = () => !found || fits(found, cast);
  measured = measure();
  if (document.activeElement !== focused) focused.focus({ preventScroll: true });
  drawSoon();
}

/** @param {Iterable<Plan>} plans @param {(plan: Plan) => boolean} works */
function findIn(plans, works) {
  for (const plan of plans) if (works(plan)) return plan;
}

/** For a window too small for any plan. @param {Plan} alone @param {Cast} cast @param {HTMLElement} frame */
function roomiest(alone, cast, frame) {
  const [top, side] = ["top", "side"].map((lesson) => {
    const plan = { ...alone, equation: "bare", lesson };
    apply(plan, cast, frame);
    return { plan, size: Math.min(cast.plots[0].offsetWidth, cast.plots[0].offsetHeight) };
  });
  return side.size > top.size ? side.plan : top.plan;
}

/** @param {Plan} plan @param {Cast} cast @param {HTMLElement} frame */
function apply({ grid, count, equation, lesson }, { plots, banners, companions }, frame) {
  Object.assign(byId("app").dataset, { equation, lesson: byId("lesson").hidden ? "" : lesson });
  // Only what changes is written, since the browser would work out the styles of a whole panel anew.
  for (const part of all(":scope > [data-room]", frame)) if (!plots.includes(part)) part.dataset.room = "";
  plots.forEach((panel, index) => {
    panel.dataset.room = index >= count ? "away" : index || grid.areEqual ? "side" : "main";
    panel.style.gridArea = index < count ? "abcdef"[index] : "";
  });
  const share = (/** @type {number} */ size) => `minmax(0, ${size}fr)`;
  const beside = companions.length ? " z" : "";
  const top = banners.length ? `"${"y ".repeat(grid.columns.length)}${beside && "y"}" auto` : "";
  const rows = grid.areas.map((row, index) => `"${row}${beside}" ${share(grid.rows[index])}`);
  frame.style.gridTemplate = plots.length ? `${top} ${rows.join(" ")} / ${grid.columns.map(share).join(" ")} ${beside && "var(--companion)"}` : "";
  for (const part of [...banners, ...companions]) part.style.gridArea = !plots.length ? "" : banners.includes(part) ? "y" : "z";
  byId("plot-tabs").hidden = count >= plots.length;
  const playsField = plots[0] === byId("field-panel") && (display.fill === "field" || byId("profile-panel").dataset.room === "away");
  const stage = byId(playsField ? "field-panel" : "profile-panel");
  if (byId("player").parentNode !== stage) stage.append(byId("player"));
}

/** @param {Plan} plan @param {Cast} cast */
function fits({ count }, { plots, isNamed }) {
  const [lesson, equation, unit] = [byId("lesson"), byId("equation"), rem()];
  const isWhole = (/** @type {HTMLElement} */ text) => text.scrollHeight <= text.clientHeight + 1 && text.scrollWidth <= text.clientWidth + 1;
  // A formula that is too long for any size scrolls, rather than cost the plots their room.
  const [size, [main]] = [byId("app").dataset.equation, all(".main math", equation)];
  const isRead = size === "whole" ? isWhole(equation) : size === "bare" || !main || main.scrollWidth <= equation.clientWidth + 1 || main.scrollWidth > byId("heading").clientWidth;
  if (!isWhole(lesson) || !isRead) return false;
  return plots.slice(0, count).every((panel) => {
    const [frame] = all(".plot-frame", panel);
    if (nameOf(panel) === display.fill || !isOffered(frame)) return true;
    const rank = panel.dataset.room === "main" ? "main" : "other";
    const { l, r, t, b } = marginsOf(nameOf(panel), frame.clientWidth);
    const keepsShape = figureOf(nameOf(panel))?.layout.yaxis?.scaleanchor;
    const height = Math.min(all(".plot", frame)[0].clientHeight - t - b, keepsShape ? frame.clientWidth - l - r : Number.POSITIVE_INFINITY);
    const width = LEAST_WIDTH[rank === "main" && isNamed && count > 1 ? "named" : rank];
    // Ticks in large type need more.
    return height >= Math.max(LEAST_HEIGHT[rank], 6 * unit) && panel.offsetWidth >= unit * Math.max(width, Number(getComputedStyle(panel).getPropertyValue("--least-width")));
  });
}

/** @param {HTMLElement[]} plots The main one first. */
function showTabs(plots) {
  const [tabs, offered] = [byId("plot-tabs"), plots.map(nameOf)];
  const names = Object.keys(view().plots).filter((name) => offered.includes(name));
  if (names.join() !== tabs.dataset.names) {
    tabs.dataset.names = names.join();
    tabs.replaceChildren(...names.map((name) => element("button", { action: "main-plot", value: name }, view().plots[name])));
  }
  for (const tab of all("button", tabs)) tab.ariaPressed = String(tab.dataset.value === offered[0]);
}
