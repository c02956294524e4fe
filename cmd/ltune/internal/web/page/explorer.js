// Holds what the user has chosen in a table, and keeps the map, the answer and the simulation in step with it.

import { link, readAddress, rememberAddress } from "./address.js";
import { showAnswer } from "./answer.js";
import { Feed, json, tablePath } from "./api.js";
import { buildControls, showPoint } from "./controls.js";
import { byId, html, say } from "./dom.js";
import { drawCursor, drawMap, listenToMap } from "./map.js";
import { nearest, plain, withUnit } from "./numbers.js";
import { closeStudy, study } from "./study.js";
import { meaningOf } from "./terms.js";

/** An estimated quantity has no value where the table is unmeasured. */
const quantities = [
  { key: "lt", name: "l_t" },
  { key: "le", name: "l_e" },
  { key: "v", name: "V", estimated: true },
  { key: "miss", name: "missed", estimated: true },
];

let table, slice;
/** {show, x, y, point}: the quantity's key, two axes' names, of which y may be empty, and a value for every axis. */
let view;

const map = new Feed({
  node: byId("map-box"),
  show: (data) => { slice = data; redrawMap(); },
  fail(message) {
    say(byId("map-error"), message);
    byId("map-box").classList.toggle("stale", Boolean(message));
  },
});

const answer = new Feed({
  node: byId("answer"),
  show: (data) => showAnswer(data, table.display.units, table.axes.every(({ name, values }) => values.includes(view.point[name]))),
  fail(message) {
    say(byId("answer-error"), message);
    byId("answer").hidden = Boolean(message);
  },
});

export function closeExplorer() {
  for (const feed of [map, answer]) feed.reset();
  closeStudy(byId("results"));
  table = slice = undefined;
  byId("explorer").hidden = true;
  for (const id of ["map", "answer"]) byId(id).replaceChildren();
  byId("heat").width = 0;
  buildControls([]);
}

export function explore(chosen) {
  closeExplorer();
  table = { ...chosen, axes: chosen.axes.map((axis) => ({ ...axis, unit: chosen.display.units[axis.name] })) };
  const varying = table.axes.filter(({ values }) => values.length > 1).map(({ name }) => name);
  const offered = quantities.filter(({ key }) => table[`${key}_range`]);
  view = readView(varying, offered);

  byId("explorer").hidden = false;
  byId("map-card").hidden = varying.length === 0;
  byId("x-label").hidden = byId("y-label").hidden = varying.length < 2;
  const options = () => varying.map((name) => html("option", {}, name));
  byId("x").replaceChildren(...options());
  byId("y").replaceChildren(...options(), html("option", { value: "" }, "none"));
  byId("quantity").replaceChildren(...offered.map(({ key, name }) =>
    html("label", {}, html("input", { type: "radio", name: "quantity", value: key, checked: key === view.show }), name)));
  buildControls(table.axes, move, parse);
  update();
}

/** A failed simulation waits for the user, since it is costly and may fail again. */
export function retryFailed() {
  for (const feed of [map, answer]) if (feed.failed) feed.retry();
}

/** Takes from the address what fits the table, and defaults for the rest. */
function readView(varying, offered) {
  const address = readAddress();
  const choose = (key, choices) => (choices.includes(address.get(key)) ? address.get(key) : choices[0]);
  const x = choose("x", varying);
  const point = Object.fromEntries(table.axes.map(({ name, values }) => {
    const given = Number(address.get(name) || NaN);
    const usual = values[name.endsWith("_scale") ? nearest(values, 1) : (values.length - 1) >> 1]; // at a scale of 1 is the plant itself
    return [name, Number.isFinite(given) ? given : usual];
  }));
  return { show: choose("show", offered.map(({ key }) => key)), x, y: choose("y", [...varying.filter((name) => name !== x), ""]), point };
}

function update() {
  const { show, x, y, point } = view;
  const state = { table: table.id, ...(x && { show, x, y }), ...point };
  rememberAddress(state);
  byId("to-tables").href = link(state);
  say(byId("where"), table.axes.length > 0 && `at ${table.axes.map(({ name, unit }) => `${name} ${withUnit(point[name], unit, 6)}`).join(", ")}`);
  showPoint(point);
  if (x) {
    byId("x").value = x;
    byId("y").value = y;
    const rest = Object.fromEntries(Object.entries(point).filter(([name]) => name !== x && name !== y));
    map.load(tablePath(table.id, "slice", { x, y, ...rest }));
    drawCursor(point);
    const { name } = quantities.find(({ key }) => key === show);
    say(byId("quantity-meaning"), meaningOf(name) ?? "The share of updates that miss their deadline, in the worst group.");
  }
  answer.load(tablePath(table.id, "lookup", point));
  const { id } = table, at = { ...point };
  study(byId("results"), { path: (route, query) => tablePath(id, route, { ...at, ...query }) });
}

function redrawMap() {
  if (!slice) return;
  const { show } = view, { units } = table.display;
  const quantity = { ...quantities.find(({ key }) => key === show), unit: units[show] ?? plain, range: table[`${show}_range`] };
  drawMap(slice, { ...quantity, bound: show === "miss" ? table.max_miss : undefined }, units);
  drawCursor(view.point);
}

function move(values) {
  Object.assign(view.point, values);
  update();
}

/** The service reads the text, so that the page takes the same units as the command line. */
async function parse(name, text) {
  return (await json(tablePath(table.id, "slice", { x: "", y: "", [name]: text }))).point[name];
}

for (const [own, other] of [["x", "y"], ["y", "x"]]) {
  byId(own).addEventListener("change", ({ target: { value } }) => {
    if (value === view[other]) view[other] = view[own] || [...byId("x").options].find((option) => option.value !== value).value;
    view[own] = value;
    update();
  });
}
byId("quantity").addEventListener("change", (event) => {
  view.show = event.target.value;
  redrawMap();
  update();
});
listenToMap(move, () => view.point);
new ResizeObserver(redrawMap).observe(byId("map-box"));
