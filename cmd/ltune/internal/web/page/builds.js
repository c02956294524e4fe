// Starts builds, and shows their progress.

import { link } from "./address.js";
import { json, tokenAdvice } from "./api.js";
import { badge, byId, html, say } from "./dom.js";
import { count } from "./numbers.js";

const stages = { tuning: "nodes tuned", measuring: "points measured for regret", refining: "nodes of a finer grid tuned" };

/** The list's items by id. They are updated in place, so that a button keeps the focus. */
const items = new Map();
let followed; // the id of the build whose table is to open

const pending = ({ state }) => state === "queued" || state === "running";

/** Returns whether any build is still under way. */
export async function refreshBuilds(service, signal) {
  document.title = "New table · ltune";
  say(byId("builds-off"), service.builds ? !service.authorized && tokenAdvice() : `Builds are off: ${service.builds_off}.`);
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
  const table = builds.find(({ id }) => id === followed)?.table;
  if (table) location.hash = link({ table });
  return builds.some(pending);
}

function addItem({ id, name, created }) {
  const state = html("span", { role: "status" }), detail = html("p", { class: "faint" }), trouble = html("p", { class: "caution" });
  const progress = html("progress", { "aria-label": `Progress of ${name}` }), open = html("a", {}, "Open the table");
  const cancel = html("button", { type: "button", click: () => cancelBuild(id) }, "Cancel");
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
  if (state === "running" && stage) return `${done} of ${total} ${stages[stage] ?? stage}${reused > 0 ? `, ${reused} reused` : ""}`;
  const size = count(nodes, "node");
  return state === "done" ? `${size} in ${((new Date(finished) - new Date(started)) / 1000).toFixed(1)} s` : size;
}

async function cancelBuild(id) {
  say(byId("builds-error"));
  try {
    await json(`builds/${id}`, { method: "DELETE" });
  } catch (error) {
    say(byId("builds-error"), error.message);
  }
  dispatchEvent(new Event("builds-changed"));
}

/** Submits a spec. Its table opens when it is built, unless the user has gone on to something else. */
export async function startBuild(body) {
  followed = (await json("builds", { method: "POST", body })).id;
  dispatchEvent(new Event("builds-changed"));
}

for (const kind of ["input", "hashchange"]) addEventListener(kind, () => (followed = undefined));
