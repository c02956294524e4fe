// The tables of a simulated plant: the policies, the groups, the stresses and the capacity.

import { badge, byId, html, say, sentences } from "./dom.js";
import { asPercent, threshold, withUnit } from "./numbers.js";
import { explained, meaningOf, term } from "./terms.js";

const limits = { max_miss: "missed updates", max_late: "late events", min_v: "V", load: "overload", range: "what ltune can try" };

const heading = (...texts) => html("thead", {}, html("tr", {}, texts.map((text) => html("th", { scope: "col" }, explained(text)))));

const faint = (...text) => html("small", { class: "faint" }, text);

/** A share with its interval, marked if it is above a bound. */
function shareCell(estimate, key, bound) {
  if (key === "miss" && estimate.proved) return html("td", { class: "proved" }, "none ", html("small", {}, term("proved")));
  const [value, low, high] = ["", "_low", "_high"].map((end) => estimate[key + end]);
  const write = (share) => asPercent(share, high < 1.5 * low ? 3 : 2); // a narrow interval needs a third digit
  const interval = low < high / 100 ? `up to ${write(high)}` : `${write(low).slice(0, -1)}–${write(high)}`;
  const above = value > bound;
  return html("td", { class: above && "above", title: above && "above max_miss" },
    write(value), above && " !", " ", high > 0 && faint(interval));
}

const describeSetting = ({ lt, le }, units) =>
  [lt !== undefined && `l_t ${threshold(lt, units.lt)}`, le && `l_e ${withUnit(le, units.le, 3)}`].filter(Boolean).join(", ");

/** Those that keep the bound come first. A spec's own row is that of its policy, and a table's is one more. */
export function showPolicies({ answer, at_answer: own, policies, max_miss: bound, simulation, display_units: units }) {
  const named = policies.map((e) =>
    ({ ...e, name: e.lt === undefined ? e.policy : `best ${e.policy}`, own: !answer && e.policy === own.policy }));
  const rows = [...(answer ? [{ ...own, name: "this table", own: true }] : []), ...named]
    .sort((a, b) => Boolean(a.unmet) - Boolean(b.unmet) || b.v - a.v);
  say(byId("too-little"), own.unmeasured ? "No packet of one class was simulated here, so V has no estimate."
    : answer && simulation.too_short &&
      "The recording is too short to tune on, so the settings stay on the safe side. Record for longer.");
  byId("policies").hidden = Boolean(own.unmeasured);
  byId("policies").replaceChildren(
    heading("policy", "V", Object.keys(own.groups ?? {}).length > 1 ? "missed, worst group" : "updates missed", "events late"),
    html("tbody", {}, rows.map((row) => policyRow(row, units, bound))));
  showGroups(own, bound);
}

function policyRow(estimate, units, bound) {
  const { name, policy, own, unmet, unconfirmed, v, v_low: low, v_high: high } = estimate;
  const verdict = !unconfirmed ? "unmet" : bound === 0 ? "unmet: no proof" : "unconfirmed";
  const about = describeSetting(estimate, units) || meaningOf(policy)?.replace(/^A policy: |\.$/g, "");
  return html("tr", { class: own && "own" },
    html("th", { scope: "row" }, explained(name), " ", unmet && badge("unmet", verdict), " ", faint(about)),
    html("td", {}, `${v.toFixed(3)} `, faint(`±\u00a0${Math.max(high - v, v - low).toFixed(3)}`)),
    shareCell(estimate, "miss", bound), shareCell(estimate, "late"));
}

function showGroups({ groups = {}, late_groups: late = {}, proved, unmeasured }, bound) {
  const worst = (name) => groups[name]?.miss ?? -1;
  const names = Object.keys({ ...groups, ...late }).sort((a, b) => worst(b) - worst(a));
  const cell = (shares, name, key, limit) =>
    (Object.hasOwn(shares, name) ? shareCell({ ...shares[name], proved }, key, limit) : html("td"));
  byId("by-group").hidden = names.length < 2 || Boolean(unmeasured);
  say(byId("groups-title"), `Each of ${names.length} groups under this setting, worst first`);
  byId("groups").replaceChildren(heading("group", "updates missed", "events late"),
    html("tbody", {}, names.map((name) =>
      html("tr", {}, html("th", { scope: "row" }, name), cell(groups, name, "miss", bound), cell(late, name, "late")))));
}

export function showStresses({ stress, headroom_text: headroom, why_unproved: unproved }) {
  byId("stressed").hidden = !stress;
  if (!stress) return;
  byId("headroom").replaceChildren(...(headroom ? [term("headroom", "Headroom"), ...explained(` ${headroom}.`)] : []));
  say(byId("unproved"), unproved && `${unproved[0].toUpperCase()}${unproved.slice(1)}.`);
  byId("stresses").hidden = stress.length === 0;
  byId("stresses").replaceChildren(heading("the same setting, with", "V", "updates missed"),
    html("tbody", {}, stress.map(({ description, v, miss, proved, breaks, mend }) => html("tr", {},
      html("th", { scope: "row" }, description, " ",
        breaks && [badge("unmet", "breaks the bound"), faint("if that can happen, tune with ", html("code", {}, mend))]),
      html("td", {}, v.toFixed(3)),
      proved ? shareCell({ proved }, "miss") : html("td", { class: breaks && "above" }, asPercent(miss, 2))))));
}

export function showCapacity({ along, now, eases, max_miss: bound, max_late: late, policies, warnings }) {
  const demands = [bound === 0 && "a proof that no update is missed", bound > 0 && `at most ${asPercent(bound)} of updates missed`,
    late && `at most ${asPercent(late)} of events late`, "no overload"];
  byId("capacity-result").hidden = false;
  say(byId("capacity-demands"), `${along} is ${now} here. Required: ${demands.filter(Boolean).join(", ")}.`);
  byId("capacity").replaceChildren(heading("policy", `${along}, at ${eases ? "least" : "most"}`, "limited by", "V"),
    html("tbody", {}, policies.map(({ policy, text, full, limited_by: limit, v }, i) => html("tr", { class: i === 0 && "own" },
      html("th", { scope: "row" }, explained(policy)),
      html("td", {}, text ?? "none", " ", full && faint("no room for another sensor")),
      html("td", {}, limit === "max_miss" && bound === 0 ? "the proof" : limits[limit]), html("td", {}, v?.toFixed(3))))));
  sentences(byId("capacity-warnings"), warnings);
}
