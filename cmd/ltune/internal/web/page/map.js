// Draws a slice of a table: a heat map over two axes, or a line along one.

import { byId, say, svg } from "./dom.js";
import { boundLine, clear, marginFor, path, spanning, ticksAt, xAxis, yAxis } from "./frame.js";
import { asPercent, clamp, color, label, nearest, withUnit } from "./numbers.js";
import { linearScale, missScale, Scale } from "./scale.js";

const chart = byId("map"), canvas = byId("heat");
const hint = "Click a point, or use the arrow keys";
const snap = 7; // pixels within which a click takes a breakpoint
const mostDots = 1500;
const narrow = 520; // pixels below which the colour bar goes above the map, to leave it the width

/** What is on the screen: {slice, quantity, box, x, y, height, cursor}. A line has no y, and a map no height. */
let drawn;

/** An axis on the screen. Each of its samples covers the pixels from its edge to the next. */
function place(axis, from, to) {
  const { scale } = axis, at = spanning(scale, from, to);
  const centres = axis.values.map(at);
  const edges = [from, ...centres.slice(1).map((centre, i) => (centre + centres[i]) / 2), to].map(Math.round);
  const valueAt = (pixel) => scale.value(clamp((pixel - from) / (to - from), 0, 1), snap / Math.abs(to - from));
  return { ...axis, at, edges, valueAt };
}

/** A quantity's scale spans the whole table, so that colours keep their meaning as a slider moves. */
function scaleOf({ key, unit, range: [low, high], bound }, padded) {
  if (key === "miss") return missScale(low, high, bound);
  const pad = padded ? (high - low || high || 1) / 20 : 0;
  return linearScale(Math.max(low - pad, 0), high + pad, unit);
}

/** `quantity` is {key, name, unit, range, bound, estimated}, and `units` has each axis' unit. */
export function drawMap(slice, quantity, units) {
  const [across, up] = [slice.x, slice.y].map((axis) =>
    axis && { ...axis, unit: units[axis.name], scale: new Scale({ name: axis.name, unit: units[axis.name] }, axis.breakpoints) });
  const scale = scaleOf(quantity, !up), ticks = (up?.scale ?? scale).ticks(8), barAbove = up && chart.clientWidth < narrow;
  const box = clear(chart, { left: marginFor(ticks), right: up && !barAbove ? Math.max(marginFor(scale.ticks(7)) + 14, 76) : 16 });
  if (barAbove) box.top += 52;
  const x = place(across, box.left, box.right), y = up && place(up, box.bottom, box.top);
  drawn = { slice, quantity, box, x, y, cursor: svg("g") };
  canvas.width = chart.clientWidth;
  canvas.height = chart.clientHeight;
  chart.append(...(y ? [...heat(drawn, scale), (barAbove ? colorBarAbove : colorBarBeside)(box, quantity, scale)] : profile(drawn, scale)));
  chart.append(
    yAxis(box, label(y ?? quantity), ticksAt(ticks, y?.at ?? spanning(scale, box.bottom, box.top))),
    xAxis(box, label(x), ticksAt(x.scale.ticks((box.right - box.left) / 55), x.at)), drawn.cursor);
  say(byId("readout"), hint);
}

function heat({ slice, quantity, x, y }, scale) {
  const context = canvas.getContext("2d");
  slice[quantity.key].forEach((row, j) => row.forEach((value, i) => {
    context.fillStyle = color(scale.share(value));
    context.fillRect(x.edges[i], y.edges[j], x.edges[i + 1] - x.edges[i], y.edges[j + 1] - y.edges[j]);
  }));
  const nodes = x.breakpoints.length * y.breakpoints.length > mostDots ? [] : x.breakpoints.flatMap((across) =>
    y.breakpoints.map((up) => svg("circle", { class: "node", cx: x.at(across), cy: y.at(up), r: 2 })));
  return [...regions(slice.status, x.edges, y.edges), ...boundEdge(slice.status, x.edges, y.edges), ...nodes];
}

function profile({ slice, quantity, box, x }, scale) {
  const [values] = slice[quantity.key], [statuses] = slice.status, at = spanning(scale, box.bottom, box.top), yEdges = [box.bottom, box.top];
  const known = (i) => !quantity.estimated || statuses[i] !== "unmeasured";
  drawn.height = (value) => clamp(at(values[nearest(x.values, value)]), box.top, box.bottom);
  const line = x.values.map((value, i) => (known(i) ? (i > 0 && known(i - 1) ? "L" : "M") + path([[x.at(value), at(values[i])]]) : "")).join("");
  return [
    ...regions(slice.status, x.edges, yEdges),
    svg("g", { class: "axis" }, scale.ticks(8).map(({ value }) => svg("line", { x1: box.left, x2: box.right, y1: at(value), y2: at(value) }))),
    ...boundEdge(slice.status, x.edges, yEdges),
    ...(quantity.bound ? [boundLine(box, at(quantity.bound))] : []),
    svg("path", { class: "line", d: line }),
    ...x.breakpoints.filter((value) => x.values.includes(value) && known(x.values.indexOf(value)))
      .map((value) => svg("circle", { class: "node", cx: x.at(value), cy: drawn.height(value), r: 3 })),
  ];
}

/** One outline for the samples of each status but ok, made of the runs in each row. */
function regions(statuses, xEdges, yEdges) {
  const outlines = { overloaded: "", infeasible: "", unmet: "", unmeasured: "" };
  statuses.forEach((row, j) => {
    for (let start = 0, end = 1; end <= row.length; end++) {
      if (row[end] === row[start]) continue;
      if (row[start] in outlines) outlines[row[start]] += `M${xEdges[start]} ${yEdges[j]}H${xEdges[end]}V${yEdges[j + 1]}H${xEdges[start]}z`;
      start = end;
    }
  });
  return Object.entries(outlines).filter(([, d]) => d).map(([status, d]) => svg("path", { class: `region ${status}`, d }));
}

/** The line between the samples that are unmet and those that are not. */
function boundEdge(statuses, xEdges, yEdges) {
  const parts = (a, b) => b !== undefined && (a === "unmet") !== (b === "unmet");
  const d = statuses.flatMap((row, j) => row.map((status, i) =>
    (parts(status, row[i + 1]) ? `M${xEdges[i + 1]} ${yEdges[j]}V${yEdges[j + 1]}` : "") +
    (parts(status, statuses[j + 1]?.[i]) ? `M${xEdges[i]} ${yEdges[j + 1]}H${xEdges[i + 1]}` : ""))).join("");
  return d ? [svg("path", { class: "edge halo", d }), svg("path", { class: "edge", d })] : [];
}

function ramp({ key, range: [low, high] }, direction) {
  const flat = low === high && key !== "miss";
  return svg("linearGradient", { id: "ramp", ...direction },
    Array.from({ length: 9 }, (_, i) => svg("stop", { offset: i / 8, "stop-color": color(flat ? 0.5 : i / 8) })));
}

function colorBarBeside(box, quantity, scale) {
  const left = box.right + 18, top = box.top + 18, at = spanning(scale, box.bottom, top);
  return svg("g", { class: "axis color-bar" },
    ramp(quantity, { x1: 0, x2: 0, y1: 1, y2: 0 }),
    svg("rect", { x: left, y: top, width: 12, height: Math.max(box.bottom - top, 0), fill: "url(#ramp)" }),
    svg("text", { class: "title", x: left - 4, y: box.top + 6 }, label(quantity)),
    quantity.bound && svg("path", { class: "edge", d: `M${left - 4} ${at(quantity.bound)}h18` }),
    scale.ticks(7).map(({ value, text }) => svg("text", { x: left + 17, y: at(value) + 4 }, text)));
}

function colorBarAbove(box, quantity, scale) {
  const top = box.top - 44, at = spanning(scale, box.left, box.right);
  return svg("g", { class: "axis color-bar" },
    ramp(quantity, { x1: 0, x2: 1, y1: 0, y2: 0 }),
    svg("rect", { x: box.left, y: top, width: box.right - box.left, height: 12, fill: "url(#ramp)" }),
    svg("text", { class: "title", x: box.left, y: top - 7 }, label(quantity)),
    quantity.bound && svg("path", { class: "edge", d: `M${at(quantity.bound)} ${top - 3}v18` }),
    scale.ticks(4).map(({ value, text }) => svg("text", { x: at(value), y: top + 27, "text-anchor": "middle" }, text)));
}

export function drawCursor(point) {
  if (!drawn?.cursor.isConnected) return;
  const { box, x, y, height, cursor } = drawn;
  const cx = x.at(point[x.name]), cy = y ? y.at(point[y.name]) : height(point[x.name]);
  cursor.replaceChildren(
    svg("path", { class: y ? "crosshair" : "guide", d: `M${cx} ${box.top}V${box.bottom}${y ? `M${box.left} ${cy}H${box.right}` : ""}` }),
    svg("circle", { class: "cursor halo", cx, cy, r: 6 }),
    svg("circle", { class: "cursor", cx, cy, r: 6 }));
}

/** The values under the pointer, or nothing if it is outside the data. */
function pointed(event) {
  if (!drawn?.cursor.isConnected) return undefined;
  const { box, x, y } = drawn, origin = chart.getBoundingClientRect();
  const across = event.clientX - origin.left, up = event.clientY - origin.top;
  if (across < box.left - snap || across > box.right + snap || up < box.top - snap || up > box.bottom + snap) return undefined;
  return { [x.name]: x.valueAt(across), ...(y && { [y.name]: y.valueAt(up) }) };
}

function describe(values) {
  const { slice, quantity, x, y } = drawn;
  const i = nearest(x.values, values[x.name]), j = y ? nearest(y.values, values[y.name]) : 0;
  const where = [x, y].filter(Boolean).map(({ name, unit }) => withUnit(values[name], unit)).join(", ");
  const value = slice[quantity.key][j][i];
  if (quantity.estimated && slice.status[j][i] === "unmeasured") return `${where}: no estimate`;
  return `${where}: ${quantity.name} ≈ ${quantity.key === "miss" ? asPercent(value) : withUnit(value, quantity.unit, 3)}`;
}

export function listenToMap(move, currentPoint) {
  chart.addEventListener("click", (event) => {
    const values = pointed(event);
    if (values) move(values);
  });
  chart.addEventListener("pointermove", (event) => {
    const values = pointed(event);
    say(byId("readout"), values ? describe(values) : hint);
  });
  chart.addEventListener("pointerleave", () => say(byId("readout"), hint));
  chart.addEventListener("keydown", (event) => {
    const [axis, direction] = { ArrowLeft: [drawn?.x, -1], ArrowRight: [drawn?.x, 1], ArrowDown: [drawn?.y, -1], ArrowUp: [drawn?.y, 1] }[event.key] ?? [];
    if (!axis || event.altKey || !drawn.cursor.isConnected) return;
    event.preventDefault();
    const from = currentPoint()[axis.name];
    move({ [axis.name]: event.shiftKey ? axis.scale.nudge(from, direction) : axis.scale.next(from, direction) });
  });
}
