// Draws figures with Plotly, in the page's theme. It imports nothing, since the paper report embeds it.

const $ = (id) => document.getElementById(id);
const TOUCH = matchMedia("(pointer: coarse)").matches;
const FAMILY = "Inter, system-ui, sans-serif";
const drawn = new Map(); // id → figure, as it was given
const shown = new Map(); // id → figure, as it was adjusted
const framings = new Map(); // id → all of a figure but its points
const due = new Set(); // the ids of the plots that wait to be drawn
let isDrawingSoon = false;
let colours = new Map();
let adjust = (id, figure) => figure;

export const adjustFigures = (how) => (adjust = how);

function colour(variable, isLight) {
  const key = variable + isLight;
  if (!colours.has(key)) {
    const probe = document.body.appendChild(document.createElement("span"));
    Object.assign(probe.style, { color: variable, colorScheme: isLight ? "light" : "" });
    colours.set(key, getComputedStyle(probe).color);
    probe.remove();
  }
  return colours.get(key);
}

// A copy, with CSS variables resolved and typed arrays unpacked.
function resolved(value, isLight = false) {
  if (typeof value === "string") return value.startsWith("var(--") ? colour(value, isLight) : value;
  if (Array.isArray(value)) return value.map((item) => resolved(item, isLight));
  if (value?.constructor !== Object) return value;
  if ("bdata" in value) return unpack(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolved(item, isLight)]));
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

const ruler = document.createElement("canvas").getContext("2d");

function textWidth(text, font) {
  ruler.font = font;
  return ruler.measureText(text).width;
}

// Lines break between pieces, or else within one.
export function wrapped(pieces, width, font) {
  const fits = (text) => textWidth(text, font) <= width;
  const bits = pieces.flatMap((piece) => (fits(piece) ? [`${piece} `] : piece.split(" ").flatMap((word) => (fits(word) ? [`${word} `] : [...`${word} `]))));
  const lines = [""];
  for (const bit of bits) {
    if (fits((lines.at(-1) + bit).trim())) lines[lines.length - 1] += bit;
    else lines.push(bit);
  }
  return lines.map((line) => line.trim()).filter(Boolean);
}

export const wrappedName = (name, width, font) => wrapped(name.split(/(?<=[,:]) /), width - 50, font).join("<br>");

// Plotly sets a legend in one row if it can, and else in columns as wide as its widest entry.
export function legendHeight(names, width, size, family) {
  if (!names.length) return 0;
  const entries = names.map((name) => name.split("<br>").map((line) => line.replace(/<[^>]*>/g, "").replace(/&\w+;/g, "&")));
  const widths = entries.map((lines) => 46 + Math.max(...lines.map((line) => textWidth(line, `${size}px ${family}`))));
  const columns = widths.reduce((sum, own) => sum + own) < width ? names.length : Math.max(Math.floor(width / Math.max(...widths)), 1);
  let height = 7;
  for (let first = 0; first < names.length; first += columns) {
    height += 3 + Math.max(16, ...entries.slice(first, first + columns).map((lines) => 1.3 * size * lines.length));
  }
  return height;
}

const onPage = (box) => ({
  width: box.clientWidth || 300,
  height: box.clientHeight || 200,
  scale: parseFloat(getComputedStyle(document.documentElement).fontSize) / 16,
  family: FAMILY,
});

// A legend that is too wide for its plot is wrapped, and goes above it.
function withWholeLegend(figure, { width, scale, family }) {
  const { legend, ...layout } = figure.layout;
  if (!layout.showlegend) return figure;
  const room = width - scale * ((layout.margin?.l ?? 66) + (layout.margin?.r ?? 18));
  const data = figure.data.map((trace) => ({ ...trace, name: wrappedName(trace.name, room, `${12 * scale}px ${family}`) }));
  return data.some(({ name }) => name.includes("<br>")) ? { data, layout } : figure;
}

function margins({ data, layout }, { width, scale, family }) {
  const [l, r, t, b] = Object.values({ l: 66, r: 18, t: 8, b: layout.xaxis?.type === "log" ? 48 : 42, ...layout.margin }).map((size) => size * scale);
  const isAbove = layout.showlegend && layout.legend?.orientation !== "v";
  const names = data.filter((trace) => trace.showlegend !== false && trace.visible !== false).map((trace) => trace.name);
  return { l, r, b, t: isAbove ? Math.max(legendHeight(names, width - l - r, 12 * scale, family), t) : t };
}

// What they would be at this width, even before the plot is drawn.
export function marginsOf(id, width) {
  const sheet = { ...onPage({}), width };
  return margins(withWholeLegend(shown.get(id) ?? { data: [], layout: {} }, sheet), sheet);
}

// An axis' title, without a remark in brackets.
export const quantityOf = (axis) => axis?.title?.text.split(" (")[0];

// The camera's angle is an upright one, so in a narrow frame it has to step back, by this factor.
export const stepBack = ({ width, height, margin }) => Math.max((1.15 * height) / (width - margin.r), 1);

// The theme is merged in: as a Plotly template it would be searched for every attribute, in every drawing.
export function styled(given, sheet) {
  const figure = withWholeLegend(given, sheet);
  const { width, height, scale, family, isLight } = sheet;
  const { margin, meta, ...layout } = figure.layout;
  const axis = { gridcolor: "var(--line)", linecolor: "var(--edge)", zerolinecolor: "var(--edge)", exponentformat: "power" };
  const flatAxis = { ...axis, ticks: "outside", ticklen: 3, tickcolor: "var(--edge)", title: { standoff: 6, font: { size: 12 * scale } } };
  const theme = {
    font: { family, size: 12 * scale, color: "var(--muted)" },
    separators: ".", // or one axis would read 1000, 1,000.2
    paper_bgcolor: "var(--surface)",
    plot_bgcolor: "var(--surface)",
    xaxis: flatAxis,
    yaxis: flatAxis,
    ...(layout.scene && { scene: { xaxis: axis, yaxis: axis, zaxis: axis } }),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { color: "var(--ink)" }, bgcolor: "rgba(0,0,0,0)" },
    hoverlabel: { namelength: -1, bgcolor: "var(--surface)", bordercolor: "var(--edge)", font: { color: "var(--ink)" } },
    modebar: { bgcolor: "var(--surface)", color: "var(--edge)", activecolor: "var(--accent)" },
    hovermode: layout.showlegend ? "x unified" : "closest",
    // On a touch screen, a drag has to scroll the page.
    dragmode: layout.scene ? "turntable" : !TOUCH && "zoom",
  };
  const whole = {
    // Fixed margins keep the axes still from one picture to the next, and save Plotly a second pass.
    margin: { ...margins(figure, sheet), autoexpand: false },
    // A zoom survives new data for as long as the domain stays the same.
    uirevision: JSON.stringify([layout.xaxis?.range, layout.yaxis?.type, quantityOf(layout.yaxis)]),
    width,
    height,
    ...merged(theme, layout),
  };
  const made = resolved({ data: figure.data, layout: whole }, isLight);
  const { xaxis } = made.layout;
  // Long labels, which come with `nticks`, need some 80 pixels each.
  if (xaxis.nticks > 3) xaxis.nticks = Math.max(Math.round((width - whole.margin.l - whole.margin.r) / (80 * scale)), 2);
  for (const note of made.layout.annotations ?? []) if (note.font?.size) note.font.size *= scale;
  const { eye } = made.layout.scene?.camera ?? {};
  for (const name in eye) eye[name] *= stepBack(whole);
  return made;
}

const CONFIG = {
  displayModeBar: !TOUCH && "hover",
  displaylogo: false,
  showSendToCloud: false,
  showTips: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d", "resetCameraLastSave3d"],
  modeBarButtonsToAdd: [],
};

export function replaceCamera(click) {
  CONFIG.modeBarButtonsToRemove.push("toImage");
  CONFIG.modeBarButtonsToAdd.push({ name: "save", title: "Save this figure", get icon() { return Plotly.Icons.camera; }, click });
}

// Plotly's own would go back to the ranges of the first figure that it drew.
export function replaceReset(click) {
  CONFIG.doubleClick = false;
  CONFIG.modeBarButtonsToRemove.push("resetScale2d", "resetCameraDefault3d");
  CONFIG.modeBarButtonsToAdd.unshift({ name: "reset", title: "Reset axes", get icon() { return Plotly.Icons.home; }, click });
}

const resizes = new ResizeObserver(() => requestAnimationFrame(drawSoon));

const AT_ONCE = { mode: "immediate", transition: { duration: 0 }, frame: { duration: 0, redraw: false } };

// Null unless axes, legend and colour bar are independent of the points.
function framingOf({ data, layout: { meta, ...layout } }) {
  const isPlain = (trace) => (trace.type === "scatter" && trace.mode === "lines") || (trace.type === "heatmap" && "zmax" in trace);
  if (!layout.xaxis?.range || !layout.yaxis?.range || !data.length || !data.every(isPlain)) return null;
  return JSON.stringify([layout, data.map(({ x, y, z, text, ...style }) => [style, y.length === 0 || y.bdata === ""])]);
}

// Plotly leaves all but the traces alone. The points go in directly, as it would search a frame's arrays key by key.
function movePoints(box, data) {
  data.forEach(({ x, y, z, text }, index) => Object.assign(box.data[index], resolved({ x, y }), z && { z }, text && { text }));
  // Plotly redraws only lines this way, unless it is told otherwise. Should that stop working, draw it all.
  const image = () => box.querySelector(".hm image")?.getAttribute("href");
  const before = image();
  if (before) Object.assign(box._fullData?.[0]?._module ?? {}, { animatable: true });
  Plotly.animate(box, { data: data.map(() => ({})) }, AT_ONCE).then(
    () => before && image() === before && redraw(box.id),
    () => {}, // a newer frame has replaced this one
  );
}

// Whether the view has this plot at all, if only behind a tab.
const isOffered = (box) => box.closest(".panel")?.checkVisibility() ?? true;

export function draw(id, given) {
  const [box, figure] = [$(id), adjust(id, given)];
  const [before, framing] = [framings.get(id), framingOf(figure)];
  if (!drawn.has(id)) resizes.observe(box);
  drawn.set(id, given);
  shown.set(id, figure);
  framings.set(id, framing);
  if (framing && framing === before && !due.has(id) && box.clientWidth) return movePoints(box, figure.data);
  due.add(id);
  drawSoon();
}

// It waits for the running script, which may bring more figures or texts. Each plot is then drawn once, at its final size.
export function drawSoon() {
  if (isDrawingSoon) return;
  isDrawingSoon = true;
  queueMicrotask(() => {
    try {
      document.dispatchEvent(new Event("before-drawing"));
      [...drawn.keys()].filter((id) => !due.has(id) && isOutdated($(id))).forEach(redraw);
    } finally {
      isDrawingSoon = false;
    }
    // All are measured first, since each drawing would make the browser lay the page out again.
    const sheets = [...due].filter((id) => isOffered($(id))).map((id) => [id, onPage($(id))]);
    for (const [id, sheet] of sheets) drawWhole(id, sheet);
  });
}

const isOutdated = ({ id, layout, clientWidth, clientHeight }) =>
  clientWidth && (layout?.width !== clientWidth || layout.height !== clientHeight || !framings.has(id));

function drawWhole(id, sheet) {
  const [box, figure] = [$(id), shown.get(id)];
  const isNew = !box.layout;
  due.delete(id);
  const toImageButtonOptions = { filename: `fracheat-${id}`, scale: 3 };
  // To keep a true aspect, Plotly would go back to the ranges of the first domain that it drew.
  if (figure.layout.yaxis?.scaleanchor) for (const name of ["xaxis", "yaxis"]) delete box._fullLayout?.[name]?._inputRange;
  const { data, layout } = styled(figure, sheet);
  box._transitioning = false; // while a quick redraw is under way, Plotly would keep the axes' old sizes
  Plotly.react(box, data, layout, { ...CONFIG, toImageButtonOptions });
  const { l, r, t } = layout.margin;
  box.parentNode.style.cssText = `--left:${l}px;--right:${r}px;--top:${t}px`;
  if (!isNew) return;
  document.dispatchEvent(new CustomEvent("new-plot", { detail: id }));
  box.on("plotly_click", ({ points: [point] }) => {
    const detail = point.data.meta?.opens?.[point.pointIndex];
    if (detail) document.dispatchEvent(new CustomEvent("open-problem", { detail }));
  });
}

export const figureOf = (id) => shown.get(id);

export const givenFigureOf = (id) => drawn.get(id);

export function redraw(id) {
  framings.delete(id);
  draw(id, drawn.get(id));
}

export function redrawAll() {
  colours = new Map();
  framings.clear(); // a hidden plot is redrawn when it is next shown
  drawSoon();
}
