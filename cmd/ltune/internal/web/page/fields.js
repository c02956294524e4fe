// A form's field for one parameter, as /v1/parameters describes it: a menu of choices, or a number beside a menu of units.

import { html } from "./dom.js";
import { explained } from "./terms.js";

const quantity = /^([-+]?[\d.,]+(?:e[-+]?\d+)?)\s*(.*)$/i;

/** Returns {node, input, show(text), mark(note)}. `change` gets the text with its unit, or "" for none. */
export function field(id, parameter, change) {
  const { name, help, choices, units = [], words = [] } = parameter;
  const option = (value, text = value) => html("option", { value }, text);
  const input = choices
    ? html("select", { id }, option("", parameter.default ? `(${parameter.default})` : ""), choices.map((choice) => option(choice)))
    : html("input", { id, type: "text", autocomplete: "off", spellcheck: "false", list: words.length > 0 && `${id}-words` });
  const unit = units.length > 0 &&
    html("select", { id: `${id}-unit`, "aria-label": `unit of ${name}` }, units.map((text) => option(text)));
  const note = html("span", { class: "assumed" });
  input.setAttribute("aria-describedby", `${id}-help`);
  const node = html("div", { class: "field" },
    html("label", { for: id }, html("code", {}, name)), html("span", { class: "entry" }, input, unit),
    html("small", { id: `${id}-help`, class: "faint" }, note, explained(help)),
    words.length > 0 && html("datalist", { id: `${id}-words` }, words.map((word) => option(word))));

  // Tab goes from field to field; a term in the help has its meaning read out with it.
  for (const button of node.querySelectorAll(".term")) button.tabIndex = -1;

  function select(menu, value, text = value) {
    if (![...menu.options].some((known) => known.value === value)) menu.append(option(value, text));
    menu.value = value;
  }

  /** Shows a text's unit in the menu, and returns the rest. A bare number is in the base unit, which may be a surprising one. */
  function takeUnit(text) {
    const [, number, suffix] = quantity.exec(text) ?? [];
    if (!unit || !number) return text;
    if (suffix || Number(number) !== 0) select(unit, suffix || parameter.bare, suffix || parameter.bare || "of 1");
    return number;
  }

  function show(text = "") {
    if (choices) return select(input, choices.includes(text.toLowerCase()) ? text.toLowerCase() : text);
    if (unit) unit.value = units[0];
    const usual = takeUnit(parameter.default ?? "");
    input.value = takeUnit(text);
    input.placeholder = text && unit ? "" : usual;
    return undefined;
  }

  node.addEventListener("change", ({ target }) => {
    const typed = input.value.trim(), [, number, suffix] = quantity.exec(typed) ?? [];
    if (target === unit && !number) return;
    const text = unit && number && !suffix ? number + unit.value : typed;
    show(text);
    change(text);
  });
  show();
  return { node, input, show, mark: (text) => (note.textContent = text || "") };
}
