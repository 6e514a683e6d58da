// All that a user can read off the page, apart from sizes in pixels.
() => {
  const app = document.getElementById("app");
  const isOffered = (part) => !part || (getComputedStyle(part).display !== "none" && isOffered(part.parentElement));
  const offered = (selector) => [...document.querySelectorAll(selector)].filter(isOffered);
  const textOf = (node) => {
    if (node.nodeType === Node.TEXT_NODE) return node.data;
    const isSkipped = node.nodeType !== Node.ELEMENT_NODE || node.matches(".plot, #player, .plot-tools, dialog, #fit-message, #fit-fault");
    return isSkipped || getComputedStyle(node).display === "none" ? "" : [...node.childNodes].map(textOf).join("");
  };
  const digest = (values) => {
    let [count, hash] = [0, 0];
    const add = (item) => {
      if (item?.length !== undefined && typeof item !== "string") return item.forEach(add);
      count += 1;
      for (const letter of String(item)) hash = (Math.imul(hash, 31) + letter.charCodeAt(0)) | 0;
    };
    add(values ?? []);
    return `${count} values, ${hash}`;
  };
  // A parameter's slider keeps its range while it is dragged, so only its text is the state's.
  const valueOf = (control) =>
    control.type === "checkbox" ? control.checked
    : control.type !== "range" ? [control.value, control.placeholder ?? ""]
    : control.closest(".parameter") ? control.ariaValueText
    : [control.min, control.max, control.value];
  const controls = (within) => Object.fromEntries(offered(`${within} :is(input, select)`).map((control) => [control.id, valueOf(control)]));
  const pressed = (within) => offered(`${within} [data-action][aria-pressed="true"]`).map(({ dataset }) => `${dataset.action} ${dataset.value}`).sort();

  const picture = {
    state: app.dataset.state,
    view: app.dataset.view,
    typed: controls("#controls"),
    switches: pressed("#controls"),
    example: document.getElementById("example").textContent,
    messages: offered("#controls [data-message]").map((message) => message.textContent).join(""),
    lesson: textOf(document.getElementById("lesson")),
  };
  // Otherwise the page says that its plots are of an earlier problem, which a fresh tab never had.
  if (picture.state !== "done") return picture;

  const axisOf = (axis) => axis && [axis.type, axis.title?.text, axis.autorange ? "automatic" : axis.range.map((end) => Number(end.toPrecision(9)))];
  const plotOf = ({ data, layout, _fullLayout: full }) => {
    const eye = full.scene && Object.values(full.scene.camera.eye);
    return {
      traces: data.map(({ type, name, visible, zmin, zmax, cmin, cmax, x, y, z }) => [type, name?.replaceAll("<br>", " "), visible ?? true, zmin, zmax, cmin, cmax, digest([x, y, z ?? []])]),
      axes: full.scene ? [axisOf(full.scene.zaxis), eye.map((part) => (part / Math.hypot(...eye)).toFixed(5))] : [axisOf(full.xaxis), axisOf(full.yaxis)],
      marks: [...(layout.shapes ?? []).map(({ name, x0, x1 }) => [name, x0, x1]), ...(layout.annotations ?? []).map(({ text }) => text)],
    };
  };
  const frame = document.querySelector(".view:not([hidden])");
  // Which plots wait behind tabs, or drop their legend for want of room, is a matter of pixels too. So all are read.
  const rooms = offered('[data-room="away"], [data-room="side"]').map((panel) => [panel, panel.dataset.room]);
  for (const [panel] of rooms) panel.dataset.room = "";
  const whole = {
    ...picture,
    ...Object.fromEntries(offered(".view .js-plotly-plot").map((plot) => [`plot ${plot.id}`, plotOf(plot)])),
    ...Object.fromEntries([...frame.children].map((part, index) => [`text ${part.id || index}`, textOf(part)])),
    heading: offered("#equation, #cautions").map((part) => part.textContent),
    options: controls(".view"),
    pressed: pressed(".view"),
    time: offered("#time-value").map((output) => output.textContent),
  };
  for (const [panel, room] of rooms) panel.dataset.room = room;
  return whole;
}
