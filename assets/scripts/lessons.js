// The list of lessons, and the card of the open one.

import { beforeDialog, closeDialog, notify, say } from "./dialogs.js";
import { $, element, onAction } from "./dom.js";
import { canonical, replaceForm } from "./form.js";
import { call } from "./server.js";
import { changed, onChange, replaceState, state } from "./state.js";

let lessons = null;
let shown = "";
const lent = [];

const current = () => lessons.find(({ name }) => name === state.lesson);

export function bindLessons() {
  beforeDialog("lessons", list);
  onAction("lesson", (index) => open(lessons[index]));
  onAction("step-lesson", (step) => open(lessons.at((lessons.indexOf(current()) + Number(step)) % lessons.length)));
  onAction("try-lesson", () => replaceForm(current().change));
  onAction("close-lesson", () => {
    state.lesson = "";
    delete state.display.plot;
    $("equation").focus({ preventScroll: true });
    changed({ display: true });
  });
  onChange(showCard);
}

// Read afresh, so that a new file shows without a restart.
async function load() {
  const found = await (await call("lessons")).json();
  lessons = found.lessons;
  return found.faults;
}

async function list() {
  try {
    const faults = await load();
    const items = lessons.map(({ title }, index) => element("li", {}, element("button", { action: "lesson", value: index }, title)));
    $("lesson-list").replaceChildren(...items);
    if (faults.length) say("lessons", ["Left out:", ...faults].join("\n"), true);
  } catch (error) {
    say("lessons", error.message, true);
  }
}

function open(lesson) {
  closeDialog("lessons");
  shown = null;
  replaceState({ ...lesson.state, lesson: lesson.name, display: { ...lesson.state.display, mode: state.display.mode } });
}

// What a lesson asks to change comes out of the folded controls, for as long as it is open.
function lendControls(lesson) {
  for (const [place, field] of lent.splice(0)) place.replaceWith(field);
  const keys = Object.keys({ ...lesson?.state.form, ...lesson?.change });
  for (const key of keys.filter((key) => lesson.change && canonical(lesson.change[key]) !== canonical(lesson.state.form[key]))) {
    const field = ($(`box-${key}`) ?? $(`select-${key}`))?.closest("#folded .field");
    if (!field) continue;
    lent.push([field.parentNode.insertBefore(document.createComment(key), field), field]);
    $("lesson-controls").append(field);
  }
  if (lesson) $("controls").scrollTop = 0;
}

async function showCard() {
  if (state.lesson === shown) return;
  shown = state.lesson;
  if (shown && !lessons) await load().catch(() => {});
  const lesson = lessons && current();
  $("lesson").hidden = !lesson;
  lendControls(lesson);
  if (state.lesson && !lesson) notify("This link names a lesson that the server does not have. Its problem is shown.");
  if (!lesson) return;
  $("lesson-title").textContent = `${lessons.indexOf(lesson) + 1}. ${lesson.title}`;
  $("lesson-text").innerHTML = lesson.text;
  $("lesson-try").innerHTML = lesson.try;
  $("lesson").querySelector('[data-action="try-lesson"]').hidden = !lesson.change;
  $("lesson-try").parentNode.querySelector("h2").hidden = !lesson.try;
}
