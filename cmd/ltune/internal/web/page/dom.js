// Builds elements. Strings only ever become text nodes or attribute values, never markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value !== undefined) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== false && child !== undefined));
  return node;
}

/** An attribute whose value is a function is a listener; children that are false or undefined are left out. */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Shows a message in a node, or hides the node if there is none. */
export function say(node, message) {
  if (node.textContent !== (message || "")) node.textContent = message || ""; // else a screen reader repeats it
  node.hidden = !message;
}

export const badge = (status, text = status) => html("span", { class: `badge ${status}` }, text);

/** The rows of a description list, from [term, ...description] entries. */
export const terms = (entries) =>
  entries.filter(Boolean).flatMap(([term, ...description]) => [html("dt", {}, term), html("dd", {}, description)]);

/** Shows each message as a paragraph of a node. Those that are false are left out. */
export const sentences = (node, messages) =>
  node.replaceChildren(...messages.filter(Boolean).map((message) => html("p", { class: "remark" }, message)));
