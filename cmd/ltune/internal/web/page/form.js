// Shows a spec's text as a form with units. Every change is a change to that text.

import { byId, html } from "./dom.js";
import { field } from "./fields.js";
import { find, outline, scalar, without, withValue } from "./outline.js";

/** The keys that are always in sight. Others join them if the spec states them. */
const usual = {
  goal: ["name", "policy", "max_miss", "max_regret"],
  server: ["service_rate", "service", "preempt", "tx_queue", "margin"],
  traffic: ["sensors", "period", "deadline", "pu_size", "phase", "ed_rate", "ed_size", "ed_inflection"],
  grouped: ["deadline", "ed_inflection"],
};
const ofServer = new Set([...usual.server, "service_cv", "packet_cost", "fragment", "resume_cost", "scan", "drop"]);

let parameters, draft;
let idle = [];
/** The fields by id, each with the path of its key. */
const fields = new Map();

const idOf = (path) => `key-${path.join("-")}`;

/** `source` is {text(), edit(text)}. */
export function connectForm(described, source) {
  parameters = described;
  draft = source;
}

const setKey = (text, path, value) => (value === "" ? without(text, path) : withValue(text, path, scalar(text, value)));

function fieldFor(path, parameter) {
  const made = field(idOf(path), parameter, (value) => draft.edit(setKey(draft.text(), path, value)));
  fields.set(made.input.id, { ...made, path });
  made.show(find(outline(draft.text()), path)?.value);
  return made.node;
}

const grid = (children) => html("div", { class: "fields" }, children);

const section = (title, ...children) => html("fieldset", {}, html("legend", {}, title), children);

/** Lays the form out anew. It returns false if the text is beyond it. */
export function buildForm() {
  const root = outline(draft.text()), wasOpen = byId("more-keys")?.open;
  fields.clear();
  byId("form").replaceChildren();
  if (!root) return false;
  const grouped = find(root, ["plant", "groups"])?.children?.length > 0;
  const all = [...parameters.top.map((p) => [[p.name], p]), ...parameters.plant.map((p) => [["plant", p.name], p])];
  const inSight = [...usual.goal, ...usual.server, ...(grouped ? usual.grouped : usual.traffic)];
  function place([path, { name }]) {
    if (path.length === 1) return inSight.includes(name) ? "goal" : "more";
    if (!inSight.includes(name) && !find(root, path) || name.endsWith("_weight")) return "more";
    return ofServer.has(name) ? "server" : "traffic";
  }
  const fieldsIn = (where) => grid(all.filter((entry) => place(entry) === where).map((entry) => fieldFor(...entry)));
  byId("form").append(
    section("What you ask for", fieldsIn("goal")),
    section("The server", fieldsIn("server")),
    section("The traffic", fieldsIn("traffic"), html("div", { id: "form-groups" })),
    section("The range that the table covers", html("div", { id: "form-axes" })),
    html("details", { id: "more-keys", open: wasOpen }, html("summary", {}, "More parameters"), fieldsIn("more")));
  syncForm();
  return true;
}

/** Shows the text's values, but leaves alone the part in which the user is typing. */
export function syncForm() {
  const text = draft.text(), root = outline(text), active = document.activeElement;
  if (!root || !byId("form-axes")) return;
  const typingIn = (node) => active.matches("input, select") && node.contains(active);
  if (!typingIn(byId("form-groups"))) showGroups(text, find(root, ["plant", "groups"])?.children ?? []);
  if (!typingIn(byId("form-axes"))) showAxes(text, find(root, ["axes"])?.children ?? []);
  for (const [id, { node, input, path, show }] of fields) {
    if (!node.isConnected) fields.delete(id);
    else if (input !== active) show(find(root, path)?.value);
  }
  hideFields(root);
}

/** A key that the spec leaves out has no field if it is an axis, or would change nothing. */
function hideFields(root) {
  for (const { node, input, path } of fields.values()) {
    const needless = path.length === 2 && (idle.includes(path[1]) || Boolean(find(root, ["axes", path[1]])));
    node.hidden = needless && !find(root, path) && input !== document.activeElement;
  }
}

/** Takes the names of the plant's keys that have no effect, such as service_rate beside measured times. */
export function setIdle(names) {
  idle = names;
  if (fields.size > 0) hideFields(outline(draft.text()));
}

/** Makes a change that adds or removes a part of the form. */
function restructure(text, focusOn) {
  document.activeElement.blur();
  draft.edit(text);
  syncForm();
  const next = byId(focusOn);
  if (next?.matches("details")) next.open = true;
  (next?.querySelector("summary") ?? next)?.focus();
}

const removal = (path) => html("button", {
  type: "button", class: "quiet", "aria-label": `Remove ${path.at(-1)}`, click: () => restructure(without(draft.text(), path)),
}, "Remove");

function showGroups(text, groups) {
  const opened = new Set([...byId("form-groups").querySelectorAll("[open]")].map(({ id }) => id));
  const name = html("input", { type: "text", id: "new-group", placeholder: "name", "aria-label": "Name of a new group", size: 12 });
  function add() {
    const key = name.value.toLowerCase().replace(/[^a-z0-9]+/g, "_").replace(/^[\d_]+|_$/g, "") || `group_${groups.length + 1}`;
    const path = ["plant", "groups", key];
    restructure(find(outline(draft.text()), path) ? draft.text() : setKey(draft.text(), [...path, "sensors"], "1"), idOf(path));
  }
  byId("form-groups").replaceChildren(...groups.map((group) => groupDetails(group, opened)),
    html("p", { class: "bar" }, name, html("button", { type: "button", id: "add-group", click: add }, "Add a group"),
      html("small", { class: "faint" }, "for sensors with another period, deadline or size")));
}

/** A group's fields are made when it is opened, since a bus can have hundreds of groups. */
function groupDetails({ key, children = [] }, opened) {
  const path = ["plant", "groups", key], gist = html("span", { class: "faint" });
  const details = html("details", { id: idOf(path), class: "group" }, html("summary", {}, html("code", {}, key), " ", gist));
  const describe = (keys = []) => (gist.textContent = keys.map((child) => `${child.key} ${child.value}`).join(", "));
  const fill = () => details.childElementCount === 1 &&
    details.append(grid(parameters.group.map((p) => fieldFor([...path, p.name], p))), removal(path));
  describe(children);
  details.addEventListener("change", () => describe(find(outline(draft.text()), path)?.children));
  details.addEventListener("toggle", fill);
  if ((details.open = opened.has(details.id))) fill();
  return details;
}

/** A list may be typed without its brackets. What would break the text around it is quoted, for the service to refuse. */
function axisValue(text, typed) {
  const raw = typed.includes("..") ? JSON.stringify(typed) : /^[[{]/.test(typed) ? typed : `[${typed}]`;
  return outline(`axis: ${raw}`) ? raw : scalar(text, typed);
}

function showAxes(text, axes) {
  const rows = axes.map(({ key, from, to, value }) => {
    const path = ["axes", key], input = html("input", { type: "text", id: idOf(path), autocomplete: "off", spellcheck: "false" });
    input.value = (value ?? text.slice(from, to)).replace(/^\[(.*)\]$/s, "$1").replace(/\s+/g, " ");
    input.addEventListener("change", () => draft.edit(withValue(draft.text(), path, axisValue(draft.text(), input.value.trim()))));
    return html("p", { class: "axis-row" }, html("label", { for: input.id }, html("code", {}, key)), input, removal(path));
  });
  const groups = find(outline(text), ["plant", "groups"])?.children ?? [];
  const names = [...parameters.plant.filter(({ choices }) => !choices).map(({ name }) => name),
    ...groups.flatMap(({ key }) => ["sensors", "period", "ed_rate"].map((name) => `${key}.${name}`))];
  const menu = html("select", { id: "add-axis", "aria-label": "Vary another parameter", change: () => addAxis(menu.value) },
    html("option", { value: "" }, "Vary another parameter…"),
    names.filter((name) => !axes.some(({ key }) => key === name)).map((name) => html("option", {}, name)));
  const hint = "List values with their units (2/s, 4/s), or give a range (10..70:10). Without any, you get one constant.";
  byId("form-axes").replaceChildren(...rows, html("p", { class: "bar" }, menu, html("small", { class: "faint" }, hint)));
}

/** The axis starts with the value that the parameter has. */
function addAxis(name) {
  const text = draft.text(), [group, key] = name.split("."), path = key ? ["plant", "groups", group, key] : ["plant", name];
  const value = find(outline(text), path)?.value ?? parameters.plant.find((p) => p.name === (key ?? name)).default;
  restructure(withValue(key ? text : without(text, path), ["axes", name], `[${scalar(text, value)}]`), idOf(["axes", name]));
}

/** Marks the field of a key as wrong, and no other. */
export function blame(path) {
  for (const input of byId("form").querySelectorAll("[aria-invalid]")) input.ariaInvalid = null;
  const input = path && byId(idOf(path));
  if (!input) return;
  input.ariaInvalid = "true";
  const details = input.closest("details");
  if (details) details.open = true;
}

/** Marks the plant's values that a capture could not tell. */
export function markAssumed(names) {
  for (const { path, mark } of fields.values()) mark(path.length === 2 && names.includes(path[1]) && "Assumed, so check it: ");
}
