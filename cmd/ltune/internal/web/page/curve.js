// Draws V against l_t.

import { byId, html, svg } from "./dom.js";
import { clear, path, ticksAt, xAxis, yAxis } from "./frame.js";
import { linear, roundTicks, withUnit } from "./numbers.js";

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

export function drawCurve({ curve, deadline, answer, at_answer: chosen }) {
  const chart = byId("curve"), box = clear(chart, { left: 58, right: 10 });
  let low = Math.min(...curve.map((e) => e.v_low)), high = Math.max(...curve.map((e) => e.v_high));
  const pad = Math.max((high - low) / 12, 0.002); // a flat curve is to look flat
  [low, high] = [low - pad, high + pad];
  const x = linear(0, deadline, box.left, box.right), y = linear(low, high, box.bottom, box.top);
  const along = (key) => curve.map((e) => [x(e.lt), y(e[key])]);
  const cliff = answer.status === "infeasible" ? undefined : cliffStart(curve);

  if (cliff !== undefined) {
    chart.append(svg("rect", { class: "cliff", x: x(cliff), y: box.top, width: box.right - x(cliff), height: box.bottom - box.top }));
  }
  chart.append(
    xAxis(box, chosen.le ? `l_t (ms), with l_e ${withUnit(chosen.le, "ms", 3)}` : "l_t (ms)", ticksAt(roundTicks(0, deadline, 8), x), true),
    yAxis(box, "V", ticksAt(roundTicks(Math.max(low, 0), Math.min(high, 1), 6), y), true),
    svg("polygon", { class: "band", points: path([...along("v_high"), ...along("v_low").reverse()]) }),
    svg("polyline", { class: "line", points: path(along("v")) }),
    svg("path", { class: "guide", d: `M${x(chosen.lt)} ${y(chosen.v)}V${box.bottom}` }),
    svg("circle", { class: "chosen", cx: x(chosen.lt), cy: y(chosen.v), r: 5 }));

  const keys = [["chosen", "the table's l_t"], ["band", "95% interval"]];
  if (cliff !== undefined) keys.push(["cliff", `cliff: over ${100 * cliffLoss}% lost from ${withUnit(cliff, "ms", 2)}`]);
  byId("curve-legend").replaceChildren(...keys.map(([kind, text]) => html("span", {}, html("i", { class: kind }), text)));
  chart.ariaLabel = `V is ${curve[0].v.toFixed(3)} at l_t 0, ${chosen.v.toFixed(3)} at the table's l_t, and ${curve.at(-1).v.toFixed(3)} at the deadline.`;
}
