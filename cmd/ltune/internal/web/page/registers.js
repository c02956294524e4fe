// The chosen table's Modbus register map.

import { json, tablePath } from "./api.js";
import { byId, html, say } from "./dom.js";

let shown = "";

/** Shows the map of a table as /v1/tables lists it, or hides it if the table has no unit id. */
export async function refreshRegisters({ id, modbus_unit }, signal) {
  const map = modbus_unit && (await json(tablePath(id, "modbus"), { signal }));
  byId("modbus").hidden = !map;
  if (!map || JSON.stringify(map) === shown) return; // a table that is rebuilt loses the user's selection
  shown = JSON.stringify(map);
  say(byId("modbus-unit"), `Modbus registers: unit ${map.unit}, port ${map.port}`);
  say(byId("modbus-usage"), "Write the point with function 16, then read the answer in one request with function 3 or 4. " +
    `Addresses count from 0. A float32 takes two registers, ${map.word_order === "low-first" ? "low" : "high"} word first.`);
  const row = (tag, ...cells) => html("tr", {}, cells.map((cell) => html(tag, {}, cell)));
  byId("registers").replaceChildren(
    html("thead", {}, row("th", "address", "type", "value", "meaning")),
    html("tbody", {}, map.registers.map(({ address, type, writable, name, unit, help }) =>
      row("td", `${address}, ${writable ? "write" : "read"}`, type, unit ? `${name} (${unit})` : name, help))),
  );
}
