// Draws figures with Plotly, in the page's theme. It imports nothing, since the paper report embeds it.

const $ = (id) => document.getElementById(id);
const TOUCH = matchMedia("(pointer: coarse)").matches;
const drawn = new Map(); // id → figure, as it was given
const framings = new Map(); // id → all of a figure but its points
let colours = new Map();

function colour(variable) {
  if (!colours.has(variable)) {
    const probe = document.body.appendChild(document.createElement("span"));
    probe.style.color = variable;
    colours.set(variable, getComputedStyle(probe).color);
    probe.remove();
  }
  return colours.get(variable);
}

// A copy, with CSS variables resolved and typed arrays unpacked.
function resolved(value) {
  if (typeof value === "string") return value.startsWith("var(--") ? colour(value) : value;
  if (Array.isArray(value)) return value.map(resolved);
  if (value?.constructor !== Object) return value;
  if ("bdata" in value) return unpack(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolved(item)]));
}

export function unpack({ dtype, bdata }) {
  let bytes = Uint8Array.fromBase64?.(bdata, { alphabet: "base64url" });
  if (!bytes) {
    const text = atob(bdata.replaceAll("-", "+").replaceAll("_", "/"));
    bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  }
  return new (dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
}

const merged = (base, own) =>
  base?.constructor === Object && own?.constructor === Object
    ? { ...base, ...Object.fromEntries(Object.entries(own).map(([key, value]) => [key, merged(base[key], value)])) }
    : own;

// The theme is merged in: as a Plotly template it would be searched for every attribute, in every drawing.
function themed({ margin, ...layout }, box) {
  const scale = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
  const axis = { gridcolor: "var(--line)", linecolor: "var(--edge)", zerolinecolor: "var(--edge)", exponentformat: "power" };
  const flatAxis = { ...axis, ticks: "outside", ticklen: 3, tickcolor: "var(--edge)", title: { standoff: 6, font: { size: 12 * scale } } };
  const margins = { l: 66, r: 18, t: layout.showlegend ? 26 : 8, b: 42, ...margin };
  const theme = {
    font: { family: "Inter, system-ui, sans-serif", size: 12 * scale, color: "var(--muted)" },
    paper_bgcolor: "var(--surface)",
    plot_bgcolor: "var(--surface)",
    xaxis: flatAxis,
    yaxis: flatAxis,
    ...(layout.scene && { scene: { xaxis: axis, yaxis: axis, zaxis: axis } }),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { color: "var(--ink)" }, bgcolor: "rgba(0,0,0,0)" },
    hoverlabel: { bgcolor: "var(--surface)", bordercolor: "var(--edge)", font: { color: "var(--ink)" } },
    modebar: { bgcolor: "var(--surface)", color: "var(--edge)", activecolor: "var(--accent)" },
    hovermode: layout.showlegend ? "x unified" : "closest",
    // On a touch screen, a drag has to scroll the page.
    dragmode: layout.scene ? "turntable" : !TOUCH && "zoom",
  };
  return resolved({
    // Fixed margins keep the axes still from one picture to the next, and save Plotly a second pass.
    margin: { ...Object.fromEntries(Object.entries(margins).map(([side, size]) => [side, size * scale])), autoexpand: false },
    // A zoom survives new data for as long as the domain stays the same.
    uirevision: JSON.stringify([layout.xaxis?.range, layout.yaxis?.type, layout.yaxis?.title]),
    width: box.clientWidth || 300,
    height: box.clientHeight || 200,
    ...merged(theme, layout),
  });
}

const CONFIG = {
  displayModeBar: !TOUCH && "hover",
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d", "resetCameraLastSave3d"],
};

const resizes = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const { width, height } = target.layout ?? {};
    if (target.clientWidth && (width !== target.clientWidth || height !== target.clientHeight)) redraw(target.id);
  }
});

const AT_ONCE = { mode: "immediate", transition: { duration: 0 }, frame: { duration: 0, redraw: false } };

// Null unless axes, legend and colour bar are independent of the points.
function framingOf({ data, layout }) {
  const isPlain = (trace) => (trace.type === "scatter" && trace.mode === "lines") || (trace.type === "heatmap" && "zmax" in trace);
  if (!layout.xaxis?.range || !layout.yaxis?.range || !data.length || !data.every(isPlain)) return null;
  return JSON.stringify([layout, data.map(({ x, y, z, ...style }) => [style, y.length === 0 || y.bdata === ""])]);
}

// Plotly leaves all but the traces alone. The points go in directly, as it would search a frame's arrays key by key.
function movePoints(box, data) {
  data.forEach(({ x, y, z }, index) => Object.assign(box.data[index], resolved({ x, y }), z && { z }));
  // Plotly redraws only lines this way, unless it is told otherwise. Should that stop working, draw it all.
  const image = () => box.querySelector(".hm image")?.getAttribute("href");
  const before = image();
  if (before) Object.assign(box._fullData?.[0]?._module ?? {}, { animatable: true });
  Plotly.animate(box, { data: data.map(() => ({})) }, AT_ONCE).then(
    () => before && image() === before && redraw(box.id),
    () => {}, // a newer frame has replaced this one
  );
}

export function draw(id, figure) {
  const box = $(id);
  const isNew = !drawn.has(id);
  const [before, framing] = [framings.get(id), framingOf(figure)];
  drawn.set(id, figure);
  framings.set(id, framing);
  if (framing && framing === before) return movePoints(box, figure.data);
  const toImageButtonOptions = { filename: `fracheat-${id}`, scale: 3 };
  // To keep a true aspect, Plotly would go back to the ranges of the first domain that it drew.
  if (figure.layout.yaxis?.scaleanchor) for (const name of ["xaxis", "yaxis"]) delete box._fullLayout?.[name]?._inputRange;
  Plotly.react(box, resolved(figure.data), themed(figure.layout, box), { ...CONFIG, toImageButtonOptions });
  if (!isNew) return;
  resizes.observe(box);
  box.on("plotly_click", ({ points: [point] }) => {
    const detail = point.data.meta?.opens?.[point.pointIndex];
    if (detail) document.dispatchEvent(new CustomEvent("open-problem", { detail }));
  });
}

export const figureOf = (id) => drawn.get(id);

// A data URL. On its own, a figure needs a title, and a legend that names every curve.
export function imageOf({ data, layout }, title, options) {
  const named = data.map((trace) => ({ ...trace, showlegend: trace.meta?.overlay ?? trace.showlegend }));
  const { margin, ...rest } = themed(layout, {});
  const hasLegend = data.length > 1;
  Object.assign(rest.legend, { y: -0.15, yanchor: "top" });
  const heading = { text: title, x: 0.02, font: { size: 15, color: colour("var(--ink)") } };
  const alone = { ...rest, title: heading, showlegend: hasLegend, margin: { ...margin, t: 48, autoexpand: true } };
  return Plotly.toImage({ data: resolved(named), layout: alone }, options);
}

function redraw(id) {
  framings.delete(id);
  draw(id, drawn.get(id));
}

export function redrawAll() {
  colours = new Map();
  [...drawn.keys()].forEach(redraw);
}
