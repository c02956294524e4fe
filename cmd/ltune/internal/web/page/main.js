// Switches between the views, takes the token, and asks the service what has changed.

import { readAddress, takeToken } from "./address.js";
import { json, setToken, token, tokenAdvice } from "./api.js";
import { refreshBuilds } from "./builds.js";
import { byId, say } from "./dom.js";
import { check } from "./draft.js";
import { prepareStart } from "./start.js";
import { closeStudy } from "./study.js";
import { closeTable, refreshTables } from "./tables.js";
import { learnPolicies } from "./terms.js";

const idlePoll = 3000, busyPoll = 400; // ms

let timer, controller, parameters;

async function refresh() {
  clearTimeout(timer);
  controller?.abort();
  const { signal } = (controller = new AbortController());
  const building = readAddress().get("view") === "builds";
  showView(building);
  let busy = false, failure;
  try {
    const service = await json("service", { signal });
    showToken(service.authorized);
    if (service.private && !service.authorized) throw new Error(tokenAdvice());
    parameters ??= await json("parameters", { signal });
    learnPolicies(parameters.policies);
    if (building) await prepareStart(service, parameters, signal);
    if (building) busy = await refreshBuilds(service, signal);
    else await refreshTables(service, signal);
  } catch (error) {
    failure = error.message;
  }
  if (signal.aborted) return;
  byId("loading").hidden = true;
  say(byId("page-error"), failure);
  if (!document.hidden) timer = setTimeout(refresh, busy ? busyPoll : idlePoll);
}

function showView(building) {
  for (const [view, shown] of [["tables", !building], ["builds", building]]) {
    byId(`${view}-view`).hidden = !shown;
    byId(`to-${view}`).ariaCurrent = shown ? "page" : null;
  }
}

function showToken(authorized) {
  const state = byId("token-state");
  state.className = `badge ${authorized ? "ok" : "failed"}`;
  byId("token-form").classList.toggle("accepted", authorized);
  say(state, token && (authorized ? "accepted" : "wrong"));
}

function useLink() {
  setToken(takeToken() ?? token);
  byId("token").value = token;
}

byId("token-form").addEventListener("submit", (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  refresh();
  check();
});
addEventListener("hashchange", () => {
  useLink();
  closeTable();
  closeStudy(byId("preview"));
  scrollTo(0, 0);
  say(byId("page-error"));
  byId("loading").hidden = false;
  refresh();
  check();
});
addEventListener("builds-changed", refresh);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
useLink();
refresh();
