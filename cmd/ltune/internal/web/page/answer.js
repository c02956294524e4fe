// Shows the table's answer at a point.

import { badge, byId, html } from "./dom.js";
import { asPercent, threshold, withUnit } from "./numbers.js";
import { explained } from "./terms.js";

const overloaded = "overloaded: more work arrives than the server can do, so V depends on how long that lasts";

/** `atNode` says that the point is one at which the table was tuned. */
export function showAnswer(answer, units, atNode) {
  const figure = (name, text) => html("span", {}, html("span", { class: "faint" }, explained(name)), " ", html("b", {}, text));
  const clamped = answer.clamped && `Outside the table on ${answer.clamped_axes.join(", ")}: this is the answer at its edge.`;
  const cautions = [answer.status === "overloaded" && overloaded, ...(answer.warnings ?? []), clamped];
  const estimates = () => [
    figure("V", answer.v.toFixed(3)),
    figure("updates missed", answer.proved ? "none" : asPercent(answer.miss)),
    answer.late !== null && figure("events late", asPercent(answer.late)),
  ];
  const origin = atNode || answer.clamped ? "" : " Between nodes these figures are interpolated; the simulation measures them.";
  byId("answer").replaceChildren(
    html("p", { class: "figures" },
      figure("l_t", threshold(answer.lt, units.lt)),
      answer.le !== undefined && figure("l_e", withUnit(answer.le, units.le, 3)),
      answer.status === "unmeasured" ? figure("V", "no estimate") : estimates()),
    html("p", { class: "gloss" }, badge(answer.status), " ", answer.proved && badge("ok", "proved"),
      ` An update lets events go first for l_t. V is 1 if everything is on time.${origin}`),
    ...cautions.filter(Boolean).map((text) => html("p", { class: "caution" }, explained(text))));
}
