// Shows the table's answer at a point.

import { badge, byId, html } from "./dom.js";
import { asPercent, withUnit } from "./numbers.js";
import { explained } from "./terms.js";

const overloaded = "overloaded: more work arrives than the server can do, so V depends on how long that lasts";

export function showAnswer(answer, units) {
  const figure = (name, text, meaning) =>
    html("span", {}, html("span", { class: "faint" }, explained(name)), " ", html("b", {}, text), " ", html("small", { class: "faint" }, meaning));
  const clamped = answer.clamped && `Outside the table on ${answer.clamped_axes.join(", ")}: this is the answer at its edge.`;
  const cautions = [answer.status === "overloaded" && overloaded, ...(answer.warnings ?? []), clamped];
  const estimates = () => [
    figure("V, interpolated", answer.v.toFixed(3), "1 if all is on time"),
    figure("updates missed", answer.proved ? "none" : asPercent(answer.miss), answer.proved ? explained("proved") : "in the worst group"),
    Number.isFinite(answer.late) && figure("events late", asPercent(answer.late, 2), "in the worst class"),
  ];
  byId("answer").replaceChildren(
    html("p", { class: "figures" },
      figure("l_t", withUnit(answer.lt, units.lt, 3), "events go first so long"),
      answer.le !== undefined && figure("l_e", withUnit(answer.le, units.le, 3), "then an event is set aside"),
      answer.status === "unmeasured" ? figure("V", "no estimate") : estimates(),
      badge(answer.status)),
    ...cautions.filter(Boolean).map((text) => html("p", { class: "caution" }, explained(text))));
}
