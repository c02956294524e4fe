// Draws a slice of a table: a heat map over two axes, or a line along one.

import { byId, say, svg } from "./dom.js";
import { clear, path, ticksAt, xAxis, yAxis } from "./frame.js";
import { clamp, color, label, linear, nearest, roundTicks, withUnit } from "./numbers.js";
import { Scale } from "./scale.js";

const chart = byId("map"), canvas = byId("heat");
const hint = "Click a point, or use the arrow keys";
const snap = 7; // pixels within which a click takes a breakpoint
const mostDots = 1500;

/** What is on the screen: {slice, quantity, box, x, y, height, cursor}. A line has no y, and a map no height. */
let drawn;

/** An axis on the screen. Each of its samples covers the pixels from its edge to the next. */
function place(axis, from, to) {
  const scale = new Scale(axis.name, axis.breakpoints);
  const at = (value) => from + scale.share(value) * (to - from);
  const centres = axis.values.map(at);
  const edges = [from, ...centres.slice(1).map((centre, i) => (centre + centres[i]) / 2), to].map(Math.round);
  const valueAt = (pixel) => scale.value(clamp((pixel - from) / (to - from), 0, 1), snap / Math.abs(to - from));
  return { ...axis, scale, at, edges, valueAt };
}

/** `quantity` is {key, name, unit, range}; the range is the whole table's, so colours keep their meaning as a slider moves. */
export function drawMap(slice, quantity) {
  const box = clear(chart, { right: slice.y ? 76 : 16 });
  const x = place(slice.x, box.left, box.right), y = slice.y && place(slice.y, box.bottom, box.top);
  drawn = { slice, quantity, box, x, y, cursor: svg("g") };
  canvas.width = chart.clientWidth;
  canvas.height = chart.clientHeight;
  chart.append(...(y ? heat(drawn) : profile(drawn)));
  chart.append(xAxis(box, label(x), ticksAt(x.scale.ticks((box.right - box.left) / 70), x.at)), drawn.cursor);
  say(byId("readout"), hint);
}

function heat({ slice, quantity, box, x, y }) {
  const share = linear(...quantity.range, 0, 1), context = canvas.getContext("2d");
  slice[quantity.key].forEach((row, j) => row.forEach((value, i) => {
    context.fillStyle = color(share(value));
    context.fillRect(x.edges[i], y.edges[j], x.edges[i + 1] - x.edges[i], y.edges[j + 1] - y.edges[j]);
  }));
  const nodes = x.breakpoints.length * y.breakpoints.length > mostDots ? [] : x.breakpoints.flatMap((across) =>
    y.breakpoints.map((up) => svg("circle", { class: "node", cx: x.at(across), cy: y.at(up), r: 2 })));
  return [
    ...regions(slice.status, x.edges, y.edges), ...nodes, colorBar(box, quantity),
    yAxis(box, label(y), ticksAt(y.scale.ticks((box.bottom - box.top) / 45), y.at)),
  ];
}

function profile({ slice, quantity, box, x }) {
  const [low, high] = quantity.range, pad = (high - low || high || 1) / 20, [values] = slice[quantity.key];
  const scale = linear(low - pad, high + pad, box.bottom, box.top);
  drawn.height = (value) => scale(values[nearest(x.values, value)]);
  return [
    ...regions(slice.status, x.edges, [box.bottom, box.top]),
    yAxis(box, label(quantity), ticksAt(roundTicks(low - pad, high + pad, 8), scale), true),
    svg("polyline", { class: "line", points: path(x.values.map((value, i) => [x.at(value), scale(values[i])])) }),
    ...x.breakpoints.filter((value) => x.values.includes(value)).map((value) => svg("circle", { class: "node", cx: x.at(value), cy: drawn.height(value), r: 3 })),
  ];
}

/** One outline for all overloaded samples and one for all infeasible, made of the runs in each row. */
function regions(statuses, xEdges, yEdges) {
  const outlines = { overloaded: "", infeasible: "" };
  statuses.forEach((row, j) => {
    for (let start = 0, end = 1; end <= row.length; end++) {
      if (row[end] === row[start]) continue;
      if (row[start] in outlines) outlines[row[start]] += `M${xEdges[start]} ${yEdges[j]}H${xEdges[end]}V${yEdges[j + 1]}H${xEdges[start]}z`;
      start = end;
    }
  });
  return Object.entries(outlines).filter(([, d]) => d).map(([status, d]) => svg("path", { class: `region ${status}`, d }));
}

function colorBar(box, quantity) {
  const [low, high] = quantity.range, left = box.right + 18, top = box.top + 18, scale = linear(low, high, box.bottom, top);
  const stops = Array.from({ length: 9 }, (_, i) => svg("stop", { offset: i / 8, "stop-color": color(high > low ? i / 8 : 0.5) }));
  return svg("g", { class: "axis color-bar" },
    svg("linearGradient", { id: "ramp", x1: 0, x2: 0, y1: 1, y2: 0 }, stops),
    svg("rect", { x: left, y: top, width: 12, height: Math.max(box.bottom - top, 0), fill: "url(#ramp)" }),
    svg("text", { class: "title", x: left - 4, y: box.top + 6 }, label(quantity)),
    roundTicks(low, high, 7).map((value) => svg("text", { x: left + 17, y: scale(value) + 4 }, withUnit(value))));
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
  return `${where}: ${quantity.name} ≈ ${withUnit(slice[quantity.key][j][i], quantity.unit, 3)}`;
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
