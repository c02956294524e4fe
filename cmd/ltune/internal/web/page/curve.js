// Draws V, and the share of updates missed, against l_t.

import { byId, html, svg } from "./dom.js";
import { boundLine, clear, marginFor, path, spanning, ticksAt, xAxis, yAxis } from "./frame.js";
import { asPercent, label, plain, withUnit } from "./numbers.js";
import { linearScale, missScale } from "./scale.js";

const fewPoints = 10; // up to which a curve shows where it was simulated
const cliffLoss = 0.02; // share of the peak's V

/** The l_t beyond the peak from which V has lost cliffLoss, or nothing if it never does. */
function cliffStart(curve) {
  const peak = curve.reduce((a, b) => (b.v > a.v ? b : a));
  const level = peak.v * (1 - cliffLoss);
  const below = curve.findIndex(({ lt, v }) => lt > peak.lt && v < level);
  if (below < 0) return undefined;
  const [a, b] = [curve[below - 1], curve[below]];
  return a.lt + ((b.lt - a.lt) * (a.v - level)) / (a.v - b.v);
}

/** Draws one quantity with its band and the table's l_t, and returns its box and how it places values. */
function drawPanel(chart, { curve, deadline, at_answer: chosen, display_units: units }, { key, title, scale, ticks, left }) {
  const box = clear(chart, { left, right: 16 }), times = linearScale(0, deadline, units.lt);
  if (key === "v") box.bottom += 34; // the panel below has the labels of l_t
  const x = spanning(times, box.left, box.right), y = spanning(scale, box.bottom, box.top);
  const along = (name) => curve.map((e) => [x(e.lt), y(e[name])]);
  const timeTitle = label({ name: "l_t", unit: units.lt }) + (chosen.le ? `, with l_e ${withUnit(chosen.le, units.le, 3)}` : "");
  const timeTicks = ticksAt(times.ticks((box.right - box.left) / 45), x);
  chart.append(
    key === "v" ? xAxis(box, "", timeTicks.map(({ at }) => ({ at, text: "" })), true) : xAxis(box, timeTitle, timeTicks, true),
    yAxis(box, title, ticksAt(ticks, y), true),
    svg("polygon", { class: "band", points: path([...along(`${key}_high`), ...along(`${key}_low`).reverse()]) }),
    svg("polyline", { class: "line", points: path(along(key)) }),
    ...(curve.length > fewPoints ? [] : along(key).map(([cx, cy]) => svg("circle", { class: "node", cx, cy, r: 3 }))),
    svg("path", { class: "guide", d: `M${x(chosen.lt)} ${y(chosen[key])}V${box.bottom}` }),
    svg("circle", { class: "chosen", cx: x(chosen.lt), cy: y(chosen[key]), r: 5 }));
  return { box, x, y };
}

/** `bound` is the table's max_miss, if it has one. */
export function drawCurve(data, bound) {
  const { curve, at_answer: chosen, display_units: units } = data;
  byId("curves").hidden = Boolean(chosen.unmeasured);
  if (chosen.unmeasured) return;
  const low = Math.min(...curve.map((e) => e.v_low)), high = Math.max(...curve.map((e) => e.v_high));
  const pad = Math.max((high - low) / 12, 0.002); // a flat curve is to look flat
  const utility = linearScale(low - pad, high + pad, plain), utilityTicks = utility.ticks(5).filter(({ value }) => value >= 0 && value <= 1);
  const misses = missScale(Math.min(...curve.map((e) => e.miss)), Math.max(...curve.map((e) => e.miss_high)), bound), missTicks = misses.ticks(4);
  const left = marginFor([...utilityTicks, ...missTicks]), upper = byId("curve"), lower = byId("miss-curve");
  const keys = [["chosen", "the table's l_t"], ["band", "95% interval"]];

  const { box, x } = drawPanel(upper, data, { key: "v", title: "V", scale: utility, ticks: utilityTicks, left });
  const cliff = data.answer.status === "infeasible" || curve.length <= fewPoints ? undefined : cliffStart(curve);
  if (cliff !== undefined) {
    upper.prepend(svg("rect", { class: "cliff", x: x(cliff), y: box.top, width: box.right - x(cliff), height: box.bottom - box.top }));
    keys.push(["cliff", `cliff: over ${100 * cliffLoss}% lost from ${withUnit(cliff, units.lt, 2)}`]);
  }
  const below = drawPanel(lower, data, { key: "miss", title: "missed", scale: misses, ticks: missTicks, left });
  if (bound) {
    lower.append(boundLine(below.box, below.y(bound)));
    keys.push(["bound", `max_miss ${asPercent(bound)}`]);
  }
  byId("curve-legend").replaceChildren(...keys.map(([kind, text]) => html("span", {}, html("i", { class: kind }), text)));
  const course = (write) => `${write(curve[0])} at l_t 0, ${write(chosen)} at the table's l_t, and ${write(curve.at(-1))} at the deadline.`;
  upper.ariaLabel = `V is ${course(({ v }) => v.toFixed(3))}`;
  lower.ariaLabel = `The share of updates missed is ${course(({ miss }) => asPercent(miss))}`;
}
