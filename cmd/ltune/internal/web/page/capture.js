// Fits a plant to a dropped capture or DBC file, and lets the user correct the streams' classes.
// The service keeps no upload, so each correction sends the file again.

import { json } from "./api.js";
import { badge, byId, html, say, sentences } from "./dom.js";
import { field } from "./fields.js";
import { count } from "./numbers.js";
import { changes, find, outline, without, withValue } from "./outline.js";

const classes = { pu: "periodic update", ed: "event", ignored: "leave out" };
const classOptions = { pu: "pu", ed: "ed", ignored: "ignore" };
const listOptions = new Set(["ours", "node", "due", "source_column"]);
const mostRows = 200;

let parameters, draft, controller;
/**
 * {log, dbc, name, options, given, overrides, edits, added, fitted, fit, order}. `options` are this card's fields,
 * and `given` the values from the spec's form that a fit takes.
 * `edits` are the user's other changes, which are made again in each new spec.
 */
let capture;
let pending = Promise.resolve(true);

/** `source` is {text(), fitted({text, name, files, assumed}), unfit()}. */
export function connectCapture(described, source) {
  parameters = described;
  draft = source;
}

/** Promises whether the spec is in step with the capture, if there is one. */
export const fitSettled = () => pending;

export function closeCapture() {
  controller?.abort();
  capture = undefined;
  pending = Promise.resolve(true);
  byId("capture").hidden = true;
}

export function openCapture(log, dbc, name) {
  closeCapture();
  capture = {
    log, dbc, name, options: new Map(), given: new Map([["name", name]]),
    overrides: new Map(), edits: new Map(), added: new Set(), order: new Map(),
  };
  byId("capture").hidden = false;
  byId("fitted").hidden = true;
  showError();
  byId("stream-filter").value = "";
  say(byId("capture-name"), dbc ? `${log.name}, with ${dbc.name}` : log.name);
  const declared = /\.dbc$/i.test(log.name);
  const inSight = declared ? ["bitrate", "node", "ed_rate"] : ["bitrate", dbc ? "node" : "ours", "recorded"];
  const own = (parameter) => field(`fit-${parameter.name}`, parameter, (value) => setOption(parameter.name, value)).node;
  byId("fit-options").replaceChildren(...parameters.fit.filter(({ name }) => inSight.includes(name)).map(own));
  byId("fit-more").replaceChildren(...parameters.fit.filter(({ name }) => !inSight.includes(name)).map(own));
  byId("own-period").checked = false;
  byId("own-period").parentElement.hidden = declared; // there it is the default
  refit();
}

function setOption(name, value) {
  capture.options.set(name, value);
  refit();
}

const isGiven = (path) => (path.length === 1 || path.length === 2 && path[0] === "plant") && parameters.given.includes(path.at(-1));

/** Notes what the user has changed in the spec, and fits again if the fit depends on it, as a proof's does on max_miss. */
export function specEdited() {
  if (!capture?.fitted) return;
  const found = changes(capture.fitted, draft.text());
  if (!found) return;
  const before = outline(capture.fitted);
  capture.fitted = draft.text();
  for (const change of found) {
    if (change.path[1] === "groups" && !find(before, change.path.slice(0, 3))) capture.added.add(change.path[2]);
    if (change.path.join() === "plant,deadline") byId("own-period").checked = false;
    if (isGiven(change.path)) capture.given.set(change.path.at(-1), change.value ?? "");
    else capture.edits.set(change.path.join("\n"), change);
  }
  if (found.some(({ path }) => isGiven(path))) refit();
}

function requestBody() {
  const { log, dbc, options, given, overrides } = capture, body = new FormData();
  const texts = new Map([...given, ...[...options].filter(([, value]) => value)]);
  if (byId("own-period").checked) texts.set("deadline", "period");
  for (const [name, value] of texts) {
    for (const part of listOptions.has(name) ? value.split(",") : [value]) if (part.trim()) body.append(name, part.trim());
  }
  for (const [id, { kind, period }] of overrides) body.append(classOptions[kind], kind === "pu" && period ? `${id}=${period}` : id);
  if (dbc) body.append("dbc", dbc);
  body.append("log", log);
  return body;
}

function refit() {
  controller?.abort();
  const { signal } = (controller = new AbortController());
  byId("capture").ariaBusy = "true";
  say(byId("capture-state"), "reading…");
  pending = json("fits", { method: "POST", body: requestBody(), signal }).then((fit) => ({ fit }), (error) => ({ error }))
    .then(({ fit, error }) => {
      if (signal.aborted) return pending;
      byId("capture").ariaBusy = "false";
      say(byId("capture-state"));
      showError(error);
      if (fit) showFit(fit);
      else draft.unfit();
      return Boolean(fit);
    });
}

function showError(error) {
  say(byId("capture-error"), error?.message);
  byId("capture-failure").hidden = !error;
  byId("undo-classes").hidden = capture.overrides.size === 0;
  for (const input of byId("capture").querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
  const input = error?.field && byId(`fit-${error.field}`);
  if (!input) return;
  input.ariaInvalid = "true";
  if (byId("fit-more").contains(input)) byId("fit-more").parentElement.open = true;
}

/** An edit within a group that the new fit lacks is dropped, unless the user has added that group. */
function withEdits(text) {
  for (const { path, raw } of capture.edits.values()) {
    const inLostGroup = path[1] === "groups" && !find(outline(text), path.slice(0, 3)) && !capture.added.has(path[2]);
    if (raw === undefined) text = without(text, path);
    else if (!inLostGroup) text = withValue(text, path, raw);
  }
  return text;
}

function showFit(fit) {
  const { recording } = fit;
  capture.fit = fit;
  capture.fitted = outline(fit.spec) ? withEdits(fit.spec) : fit.spec;
  for (const { id } of fit.streams) if (!capture.order.has(id)) capture.order.set(id, capture.order.size);
  const bytes = recording && Uint8Array.from(atob(recording.data), (character) => character.charCodeAt(0));
  const files = recording ? [new File([bytes], recording.name)] : [];
  draft.fitted({ text: capture.fitted, name: `${capture.name}.yaml`, files, assumed: fit.defaults });

  const inClass = (kind) => fit.streams.filter((stream) => stream.class === kind).length;
  const size = fit.packets > 0 ? `${count(fit.packets, "packet")} in ${fit.duration_text}` : count(fit.streams.length, "message");
  say(byId("fit-summary"), `${size} (${fit.format}): ${inClass("pu")} periodic and ${inClass("ed")} sporadic streams, ` +
    `${inClass("ignored") > 0 ? `${inClass("ignored")} left out, ` : ""}load ${fit.load.toPrecision(2)}.`);
  const noBitrate = fit.can && !capture.options.get("bitrate") &&
    "These are CAN frames. If the bus is the server, give its bitrate above.";
  sentences(byId("fit-warnings"), [noBitrate, ...fit.warnings, ...fit.notes]);
  byId("fitted").hidden = false;
  showStreams();
}

/** Rows keep the order of the first fit, so that one does not jump away when its class changes. */
function showStreams() {
  const { fit, order } = capture, wanted = byId("stream-filter").value.trim().toLowerCase(), focused = document.activeElement.id;
  const streams = fit.streams.filter(({ id, name = "", group }) => `${id} ${name} ${group}`.toLowerCase().includes(wanted))
    .sort((a, b) => order.get(a.id) - order.get(b.id));
  byId("streams").tBodies[0].replaceChildren(...streams.slice(0, mostRows).map(streamRow));
  say(byId("streams-cut"),
    streams.length > mostRows && `The first ${mostRows} of ${streams.length} are shown. The filter finds the others.`);
  if (focused.startsWith("stream-")) byId(focused)?.focus();
}

function streamRow(stream) {
  const { id, name, timing, size_text: size } = stream, index = capture.order.get(id), override = capture.overrides.get(id);
  const kind = override?.kind ?? stream.class;
  function correct() {
    capture.overrides.set(id, { kind: menu.value, period: period.value.trim() });
    period.hidden = menu.value !== "pu"; // a message without a cycle time needs one before it can be fitted
    refit();
  }
  const menu = html("select", { id: `stream-${index}`, "aria-label": `Class of ${id}`, change: correct },
    Object.entries(classes).map(([value, text]) => html("option", { value, selected: value === kind }, text)));
  const period = html("input", {
    type: "text", id: `stream-${index}-period`, "aria-label": `Period of ${id}`, size: 7, hidden: kind !== "pu", change: correct,
    placeholder: stream.class === "pu" ? timing : "period", value: override?.period,
  });
  return html("tr", { class: stream.forced && "own" },
    html("th", { scope: "row" }, html("code", {}, id), name && html("small", { class: "faint" }, name)),
    html("td", {}, menu), html("td", {}, period, stream.class === "ed" && timing),
    html("td", {}, stream.class !== "ignored" && size),
    html("td", {}, stream.packets > 0 && stream.packets.toLocaleString("en")),
    html("td", {}, stream.group, " ", stream.on_change && badge("plain", "also on change"), " ",
      ["first", "last"].includes(stream.foreign) && badge("plain", "another sender")));
}

byId("stream-filter").addEventListener("input", showStreams);
byId("own-period").addEventListener("change", refit);
byId("fit-retry").addEventListener("click", refit);
byId("undo-classes").addEventListener("click", () => {
  capture.overrides.clear();
  refit();
});
