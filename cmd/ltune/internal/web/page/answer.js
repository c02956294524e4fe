// Shows the table's answer at a point, and how the policies do there.

import { badge, byId, html } from "./dom.js";
import { withUnit } from "./numbers.js";

const cautions = {
  overloaded: "More work arrives than the server can do, so V depends on how long that lasts.",
  infeasible: "No setting reaches V = 0.01 here, so this one means little.",
};

export function showAnswer(answer) {
  const figure = (name, text) => html("span", {}, html("span", { class: "faint" }, name), " ", html("b", {}, text));
  const clamped = answer.clamped && `Outside the table on ${answer.clamped_axes.join(", ")}: this is the answer at its edge.`;
  byId("answer").replaceChildren(
    html("p", { class: "figures" },
      figure("l_t", withUnit(answer.lt, "ms", 3)),
      answer.le !== undefined && figure("l_e", withUnit(answer.le, "ms", 3)),
      figure("V, interpolated", answer.v.toFixed(3)),
      badge(answer.status)),
    ...[cautions[answer.status], clamped].filter(Boolean).map((text) => html("p", { class: "caution" }, text)));
}

export function showPolicies({ at_answer: own, policies }) {
  const rows = [{ ...own, own: true }, ...policies].sort((a, b) => b.v - a.v);
  const headings = ["simulated here", "setting (ms)", "V, 95% interval", ""];
  byId("policies").replaceChildren(
    html("thead", {}, html("tr", {}, headings.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, rows.map(policyRow)));
}

function policyRow({ policy, own, lt, le, v, v_low: low, v_high: high, u_pu: updates, u_ed: events }) {
  const setting = [lt !== undefined && `l_t ${withUnit(lt, "", 3)}`, le && `l_e ${withUnit(le, "", 3)}`].filter(Boolean);
  const bar = html("div");
  bar.style.width = `${100 * v}%`;
  return html("tr", { class: own && "own", title: `updates ${updates.toFixed(3)}, events ${events.toFixed(3)}` },
    html("th", { scope: "row" }, own ? "this table" : setting.length > 0 ? `best ${policy}` : policy),
    html("td", {}, setting.join(", ")),
    html("td", {}, `${v.toFixed(3)} `, html("span", { class: "faint" }, `± ${Math.max(high - v, v - low).toFixed(3)}`)),
    html("td", { class: "meter" }, bar));
}
