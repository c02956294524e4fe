// Submits specs, and shows the builds.

import { link } from "./address.js";
import { json } from "./api.js";
import { badge, byId, html, say } from "./dom.js";
import { count } from "./numbers.js";

const stages = { tuning: "nodes tuned", measuring: "points measured for regret", refining: "nodes of a finer grid tuned" };

/** The list's items by id. They are updated in place, so that a button keeps the focus. */
const items = new Map();
let maxSpecBytes = Infinity;

const pending = ({ state }) => state === "queued" || state === "running";

/** Returns whether any build is still under way. */
export async function refreshBuilds(service, signal) {
  document.title = "Builds · ltune";
  maxSpecBytes = service.limits.body_bytes;
  say(byId("builds-off"), !service.builds && `Builds are off: ${service.builds_off}.`);
  byId("submit").disabled = !service.builds;
  const { builds } = await json("builds", { signal });
  byId("no-builds").hidden = builds.length > 0;
  for (const [id, { node }] of items) {
    if (builds.some((build) => build.id === id)) continue;
    node.remove();
    items.delete(id);
  }
  for (const build of builds.toReversed()) {
    if (!items.has(build.id)) items.set(build.id, addItem(build));
    items.get(build.id).update(build);
  }
  return builds.some(pending);
}

function addItem({ id, name, created }) {
  const state = html("span", { role: "status" }), detail = html("p", { class: "faint" }), trouble = html("p", { class: "caution" });
  const progress = html("progress", { "aria-label": `Progress of ${name}` }), open = html("a", {}, "Open the table");
  const cancel = html("button", { type: "button", click: () => change(`builds/${id}`, { method: "DELETE" }, byId("builds-error")) }, "Cancel");
  const node = html("li", {}, html("div", { class: "bar" }, html("strong", {}, name), open, cancel, state), progress, detail, trouble);
  byId("builds").prepend(node);
  return {
    node,
    update(build) {
      if (state.textContent !== build.state) state.replaceChildren(badge(build.state));
      cancel.hidden = progress.hidden = !pending(build);
      open.hidden = !build.table;
      open.href = link({ table: build.table });
      progress.value = build.total > 0 ? build.done / build.total : 0;
      say(detail, `${new Date(created).toLocaleString()} · ${describe(build)}`);
      say(trouble, build.error ?? build.warning);
    },
  };
}

function describe({ state, stage, done, total, reused, nodes, started, finished }) {
  if (state === "running" && stage) return `${done} of ${total} ${stages[stage]}${reused > 0 ? `, ${reused} reused` : ""}`;
  const size = count(nodes, "node");
  return state === "done" ? `${size} in ${((new Date(finished) - new Date(started)) / 1000).toFixed(1)} s` : size;
}

async function change(path, options, errorNode) {
  say(errorNode);
  try {
    await json(path, options);
  } catch (error) {
    say(errorNode, error.message);
  }
  dispatchEvent(new Event("builds-changed"));
}

function selectLine(area, line) {
  const lines = area.value.split("\n"), end = lines.slice(0, line).join("\n").length;
  area.focus();
  area.setSelectionRange(end - (lines[line - 1] ?? "").length, end);
}

/** Reads UTF-16 with its mark too, as Windows editors save it. */
function decode(bytes) {
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

byId("spec-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = byId("submit");
  if (button.ariaBusy === "true") return;
  button.ariaBusy = "true";
  await change("builds", { method: "POST", body: byId("spec").value }, byId("spec-error"));
  button.ariaBusy = "false";
  const [, line] = /^spec:(\d+):/.exec(byId("spec-error").textContent) ?? [];
  if (line) selectLine(byId("spec"), Number(line));
});

byId("spec-file").addEventListener("change", async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  const tooLarge = file.size > maxSpecBytes;
  say(byId("spec-error"), tooLarge && `${file.name} has ${file.size} bytes, and the service takes at most ${maxSpecBytes}.`);
  if (!tooLarge) byId("spec").value = decode(new Uint8Array(await file.arrayBuffer()));
  target.value = ""; // so that the same file can be loaded again after an edit
});
