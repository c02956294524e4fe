// Draws V, and the share of updates missed, against l_t.

import { byId, html, svg } from "./dom.js";
import { boundLine, clear, marginFor, path, spanning, ticksAt, xAxis, yAxis } from "./frame.js";
import { asPercent, label, plain, threshold, withUnit } from "./numbers.js";
import { linearScale, missScale } from "./scale.js";
import { explained } from "./terms.js";

const fewPoints = 10; // up to which a curve shows where it was simulated

const cliffCauses = { max_miss: "misses exceed max_miss", misses: "misses rise", v: "V falls" };

/** Draws one quantity with its band and the chosen l_t, and returns its box and how it places values. */
function drawPanel(chart, { curve, deadline, at_answer: chosen, display_units: units }, { key, title, scale, ticks, left }) {
  const box = clear(chart, { left, right: 16 }), times = linearScale(0, deadline, units.lt);
  if (key === "v") box.bottom += 34; // the panel below has the labels of l_t
  const x = spanning(times, box.left, box.right), y = spanning(scale, box.bottom, box.top);
  const along = (name) => curve.map((e) => [x(e.lt), y(e.proved && key === "miss" ? 0 : e[name])]);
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

export function drawCurve(data) {
  const { curve, at_answer: chosen, cliff, proved_lt: proved, answer, display_units: units } = data;
  const bound = data.max_miss || undefined; // 0 has no place on a logarithmic scale
  byId("curves").hidden = Boolean(chosen.unmeasured);
  if (chosen.unmeasured) return;
  const low = Math.min(...curve.map((e) => e.v_low)), high = Math.max(...curve.map((e) => e.v_high));
  const pad = Math.max((high - low) / 12, 0.002); // a flat curve is to look flat
  const utility = linearScale(low - pad, high + pad, plain), utilityTicks = utility.ticks(5).filter(({ value }) => value >= 0 && value <= 1);
  const misses = missScale(Math.min(...curve.map((e) => e.miss)), Math.max(...curve.map((e) => e.miss_high)), bound), missTicks = misses.ticks(4);
  const left = marginFor([...utilityTicks, ...missTicks]), upper = byId("curve"), lower = byId("miss-curve");
  const keys = [["chosen", answer ? "the table's l_t" : "the best l_t"], ["band", "95% interval"]];

  const above = drawPanel(upper, data, { key: "v", title: "V", scale: utility, ticks: utilityTicks, left });
  const below = drawPanel(lower, data, { key: "miss", title: "missed", scale: misses, ticks: missTicks, left });
  function shade(kind, from, to, text) {
    for (const [chart, { box, x }] of [[upper, above], [lower, below]]) {
      chart.prepend(svg("rect", { class: kind, x: x(from), y: box.top, width: Math.max(x(to) - x(from), 2), height: box.bottom - box.top }));
    }
    keys.push([kind, text]);
  }
  if (proved !== null) shade("safe", 0, proved, `proved up to ${threshold(proved, units.lt)}`);
  if (cliff) shade("cliff", cliff.lt, data.deadline, `cliff: ${cliffCauses[cliff.cause]} beyond ${threshold(cliff.lt, units.lt)}`);
  if (bound) {
    lower.append(boundLine(below.box, below.y(bound)));
    keys.push(["bound", `max_miss ${asPercent(bound)}`]);
  }
  byId("curve-legend").replaceChildren(...keys.map(([kind, text]) => html("span", {}, html("i", { class: kind }), explained(text))));
  const course = (write) => `${write(curve[0])} at l_t 0, ${write(chosen)} at the chosen l_t, and ${write(curve.at(-1))} at the deadline.`;
  upper.ariaLabel = `V is ${course(({ v }) => v.toFixed(3))}`;
  lower.ariaLabel = `The share of updates missed is ${course(({ miss }) => asPercent(miss))}`;
}
