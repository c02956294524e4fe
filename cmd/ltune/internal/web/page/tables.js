// The list of tables, and what is said about the chosen one as a whole.

import { link, readAddress } from "./address.js";
import { closeAdvice, showAdvice } from "./advice.js";
import { json, tablePath } from "./api.js";
import { badge, byId, html, say, terms } from "./dom.js";
import { offerDownloads } from "./downloads.js";
import { closeExplorer, explore, retryFailed } from "./explorer.js";
import { asPercent, count, round, threshold, withUnit } from "./numbers.js";
import { refreshRegisters } from "./registers.js";
import { explained } from "./terms.js";

let listed = "";
let shown; // the id and digest of the table in the explorer

/** Shows the table that the address names. One that the service has replaced is loaded again. */
export async function refreshTables(service, signal) {
  const { tables, problems } = await json("tables", { signal });
  if (tables.length === 0 && service.builds && !location.hash.slice(1)) return location.replace(link({ view: "builds" }));
  const id = readAddress().get("table") ?? tables[0]?.id;
  const entry = tables.find((table) => table.id === id);
  showList(tables, entry);
  say(byId("problems"), problems.join("\n"));
  if (!entry) {
    closeTable();
    if (tables.length > 0) throw new Error(`The service has no table "${id}". Choose another.`);
  } else if (shown?.id !== id || shown.digest !== entry.digest) {
    const table = { ...(await json(`${tablePath(id)}?display`, { signal })), id };
    shown = table;
    describe(table);
    showAdvice(table);
    offerDownloads(id, service.formats);
    explore(table);
  } else {
    retryFailed();
  }
  if (entry) await refreshRegisters(entry, signal);
}

export function closeTable() {
  shown = undefined;
  closeAdvice();
  closeExplorer();
  byId("modbus").hidden = true;
  say(byId("summary"));
}

function showList(tables, chosen) {
  byId("picker").hidden = tables.length === 0;
  byId("empty").hidden = tables.length > 0;
  const ids = tables.map(({ id }) => id);
  const list = JSON.stringify([ids, chosen?.id]);
  if (list === listed) return; // a menu that is rebuilt closes under the user's hand
  listed = list;
  byId("table").replaceChildren(...ids.map((id) => html("option", { value: id }, id)));
  byId("table").selectedIndex = tables.indexOf(chosen);
}

function describe(table) {
  document.title = `${table.name} · ltune`;
  const { regret, audit, max_miss: bound, display: { units, fixed, idle, samples } } = table;
  const parts = [`${table.policy} policy`, count(table.nodes, "node"), count(table.axes.length, "axis", "axes")];
  if (table.axes.length > 0) parts.push(regret ? `regret p99 ${round(regret.p99, 2)}` : "no regret stored");
  if (bound) parts.push(`max_miss ${asPercent(bound)}`);
  if (table.proved) parts.push("max_miss 0, proved");
  if (table.recorded) parts.push("tuned on a recording");
  if (table.interrupts) parts.push("interruption is assumed");
  byId("summary").replaceChildren(...explained(parts.join(" · ")));
  byId("summary").hidden = false;
  if (regret?.p99 > regret?.bound) byId("summary").append(" ", badge("overloaded", `regret above its bound of ${regret.bound}`));
  for (const status of ["unmet", "unmeasured"]) {
    if (table[status] > 0) byId("summary").append(" ", badge(status, `${table[status]} ${status}`));
    byId(`${status}-key`).hidden = table[status] === 0;
  }

  byId("about").open ||= table.axes.every(({ values }) => values.length === 1);
  byId("details").replaceChildren(...terms([
    ["digest", html("code", {}, table.digest)],
    ["nodes", `${table.nodes}, of which ${["overloaded", "infeasible", "unmet", "unmeasured"].map((status) => `${table[status]} ${status}`).join(", ")}`],
    table.unmeasured < table.nodes && ["updates missed", table.miss_range.map((share) => asPercent(share)).join(" to ")],
    regret && ["regret", `mean ${round(regret.mean, 2)}, p99 ${round(regret.p99, 2)}, max ${round(regret.max, 2)} ` +
      `at ${regret.points} fresh points; noise alone gives a p99 of ${round(regret.noise_floor, 2)}`],
    audit && ["without a table", `the best single setting, l_t ${threshold(audit.single_lt, units.lt)}` +
      `${audit.single_le ? ` and l_e ${withUnit(audit.single_le, units.le)}` : ""}, has a regret p99 of ${round(audit.single_p99, 2)}`],
    audit?.keepable > 0 && ["between nodes", `misses are at most ${round(audit.miss_p99 ?? 0, 2)} times max_miss at 99% of the ${audit.keepable} points where it can be kept`],
    table.deferred_max > 0 && ["deferred", `up to ${asPercent(table.deferred_max)} of events`],
    ...table.axes.map(({ name, values }) =>
      [name, `${count(values.length, "breakpoint")}, ${withUnit(values[0], units[name])} to ${withUnit(values.at(-1), units[name])}`]),
    ...Object.keys(table.fixed).filter((name) => !idle.includes(name)).map((name) => [name, fixed[name]]),
    ...Object.entries(samples),
  ]));
}

byId("table").addEventListener("change", (event) => (location.hash = link({ table: event.target.value })));
