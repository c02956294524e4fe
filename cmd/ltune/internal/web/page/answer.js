// Shows the table's answer at a point, and how the policies do there.

import { badge, byId, html, say } from "./dom.js";
import { asPercent, withUnit } from "./numbers.js";

const overloaded = "overloaded: more work arrives than the server can do, so V depends on how long that lasts";

export function showAnswer(answer, units) {
  const figure = (name, text) => html("span", {}, html("span", { class: "faint" }, name), " ", html("b", {}, text));
  const clamped = answer.clamped && `Outside the table on ${answer.clamped_axes.join(", ")}: this is the answer at its edge.`;
  const cautions = [answer.status === "overloaded" && overloaded, ...(answer.warnings ?? []), clamped];
  byId("answer").replaceChildren(
    html("p", { class: "figures" },
      figure("l_t", withUnit(answer.lt, units.lt, 3)),
      answer.le !== undefined && figure("l_e", withUnit(answer.le, units.le, 3)),
      answer.status === "unmeasured" ? figure("V", "no estimate")
        : [figure("V, interpolated", answer.v.toFixed(3)), figure("updates missed", asPercent(answer.miss))],
      badge(answer.status)),
    ...cautions.filter(Boolean).map((text) => html("p", { class: "caution" }, text)));
}

const heading = (...texts) => html("thead", {}, html("tr", {}, texts.map((text) => html("th", { scope: "col" }, text))));

const faint = (text) => html("small", { class: "faint" }, text);

/** A share with its interval, marked if it is above a bound. */
function shareCell(estimate, key, bound) {
  const [value, low, high] = ["", "_low", "_high"].map((end) => estimate[key + end]);
  const write = (share) => asPercent(share, high < 1.5 * low ? 3 : 2); // a narrow interval needs a third digit
  const interval = low < high / 100 ? `up to ${write(high)}` : `${write(low).slice(0, -1)}–${write(high)}`;
  const above = value > bound;
  return html("td", { class: above && "above", title: above && "above max_miss" }, write(value), above && " !", " ", faint(interval));
}

/** `bound` is the table's max_miss, if it has one. */
export function showPolicies({ at_answer: own, uninterrupted, policies, simulation, display_units: units }, bound) {
  const named = policies.map((e) => ({ ...e, name: e.lt === undefined ? e.policy : `best ${e.policy}` }));
  const whole = uninterrupted && { ...uninterrupted, name: "this table, if nothing can be interrupted", lt: undefined, le: undefined };
  const rows = [{ ...own, name: "this table", own: true }, ...(whole ? [whole] : []), ...named].sort((a, b) => b.v - a.v);
  say(byId("too-little"), own.unmeasured ? "No packet of one class was simulated here, so V has no estimate."
    : simulation.too_short && "The recording is too short to tune on, so the settings stay on the safe side. Record for longer.");
  byId("policies").hidden = Boolean(own.unmeasured);
  byId("policies").replaceChildren(
    heading("simulated here, 95% intervals", "V", own.groups ? "missed, worst group" : "updates missed", "events late"),
    html("tbody", {}, rows.map((row) => policyRow(row, units, bound))));

  const groups = Object.entries(own.groups ?? {}).sort(([, a], [, b]) => b.miss - a.miss);
  byId("by-group").hidden = groups.length < 2 || Boolean(own.unmeasured);
  say(byId("groups-title"), `Updates missed in each of ${groups.length} groups, worst first`);
  byId("groups").replaceChildren(
    heading("group", "this table", ...(whole ? ["if nothing can be interrupted"] : [])),
    html("tbody", {}, groups.map(([name, share]) =>
      html("tr", {}, html("th", { scope: "row" }, name), shareCell(share, "miss", bound), whole && shareCell(whole.groups[name], "miss", bound)))));
}

function policyRow(estimate, units, bound) {
  const { name, own, unmet, unconfirmed, lt, le, v, v_low: low, v_high: high } = estimate;
  const setting = [lt !== undefined && `l_t ${withUnit(lt, units.lt, 3)}`, le && `l_e ${withUnit(le, units.le, 3)}`].filter(Boolean);
  return html("tr", { class: own && "own" },
    html("th", { scope: "row" }, name, " ", unmet && lt !== undefined && badge("unmet", unconfirmed ? "unconfirmed" : "unmet"), " ", faint(setting.join(", "))),
    html("td", {}, `${v.toFixed(3)} `, faint(`±\u00a0${Math.max(high - v, v - low).toFixed(3)}`)),
    shareCell(estimate, "miss", bound), shareCell(estimate, "late"));
}
