// The card that simulates one plant: its policies, stresses and curves, and on request its capacity.
// It serves a point of a table and a spec alike, and moves to the view that needs it.

import { Feed } from "./api.js";
import { showCapacity, showPolicies, showStresses } from "./comparison.js";
import { drawCurve } from "./curve.js";
import { byId, html, say } from "./dom.js";
import { count, round, withUnit } from "./numbers.js";

/** {path(route, query), body}: a spec is sent as the body, and a table has none. */
let subject, simulation;

const simulator = new Feed({
  node: byId("simulated"),
  delay: 250, // so that dragging a slider starts no simulations
  start() {
    byId("simulation-failure").hidden = byId("stalled").hidden = true;
    say(byId("simulation-state"), "simulating…");
  },
  show(data) {
    simulation = data;
    const { effort, capped } = data.simulation, next = { rough: capped ? "fine" : "tuned", fine: "tuned" }[effort];
    say(byId("simulation-state"), describeRun(data) + { fine: "; improving…", tuned: "; tuning…", undefined: "" }[next]);
    showPolicies(data);
    showStresses(data);
    drawCurve(data);
    offerCapacity(data.capacity_along);
    return next && subject.path("curve", { effort: next });
  },
  stall(message) {
    say(byId("simulation-state"), describeRun(simulation));
    say(byId("stalled-why"), `The service went no further: ${message}.`);
    byId("stalled").hidden = false;
  },
  fail(message) {
    say(byId("simulation-state"));
    say(byId("simulation-error"), message);
    byId("simulation-failure").hidden = !message;
    byId("simulated").hidden = Boolean(message);
  },
});

const capacity = new Feed({
  node: byId("find-capacity"),
  start() {
    byId("capacity-result").hidden = true;
    say(byId("capacity-error"));
  },
  show: showCapacity,
  fail: (message) => say(byId("capacity-error"), message),
});

function describeRun({ simulation: { effort, reps, stretches, horizon, capped }, load, where, display_units: units }) {
  const length = withUnit(horizon, units.horizon, 3);
  const run = stretches ? `${capped ? "the first " : ""}${length} of the recording` : `${count(reps, "run")} of ${length}`;
  const cut = effort === "rough" ? ", rough" : capped ? ", shorter than on the command line" : "";
  return `${where && subject.body ? `at ${where}: ` : ""}${run} at load ${round(load, 3)}${cut}`;
}

function offerCapacity(names) {
  const menu = byId("along"), offered = [...menu.options].map(({ value }) => value);
  if (offered.join() !== names.join()) menu.replaceChildren(...names.map((name) => html("option", {}, name)));
}

function forgetCapacity() {
  capacity.reset();
  byId("capacity-result").hidden = byId("capacity-error").hidden = true;
}

export function study(slot, chosen) {
  if (byId("simulation").parentElement !== slot) {
    closeStudy(byId("simulation").parentElement);
    slot.append(byId("simulation"));
  }
  if (chosen.body !== subject?.body || chosen.path("curve") !== subject?.path("curve")) forgetCapacity();
  subject = chosen;
  byId("simulation").hidden = false;
  simulator.load(subject.path("curve", subject.body ? {} : { effort: "rough" }), subject.body);
}

/** Dims the results while their spec is being changed. */
export function pauseStudy(slot) {
  if (byId("simulation").parentElement !== slot) return;
  simulator.reset();
  forgetCapacity();
  byId("simulated").ariaBusy = "true";
  say(byId("simulation-state"));
}

/** Does nothing if the card is in another slot. */
export function closeStudy(slot) {
  if (byId("simulation").parentElement !== slot) return;
  simulator.reset();
  forgetCapacity();
  subject = simulation = undefined;
  byId("simulation").hidden = byId("simulated").hidden = true;
}

for (const id of ["retry", "resume"]) byId(id).addEventListener("click", () => simulator.retry());
byId("capacity-form").addEventListener("submit", (event) => {
  event.preventDefault();
  if (byId("simulated").ariaBusy === "true") return; // the plant has changed
  const late = byId("max-late").value.trim().replace(/\s*%$/, "");
  capacity.reset();
  capacity.load(subject.path("capacity", { along: byId("along").value, ...(late && { max_late: `${late}%` }) }), subject.body);
});
new ResizeObserver(() => simulation && drawCurve(simulation)).observe(byId("curve"));
