// Explains ltune's terms where they appear: a dotted word opens its meaning.

import { byId, html } from "./dom.js";

const meanings = new Map(Object.entries({
  l_t: "How long an update lets events go first. Once it has waited l_t, it goes ahead of them. " +
    "This is the number that ltune tunes.",
  l_e: "The age at which an unfinished event is set aside for idle time. Only the defer policy has it.",
  V: "The utility, from 0 to 1: the share of updates that are on time, times the mean worth of an event. " +
    "An event loses worth as it waits.",
  regret: "The V that is lost by taking the table's answer instead of tuning at that very point. " +
    "Its p99 is exceeded at 1% of the points.",
  node: "A point of the table's grid, at which the setting was tuned. Between nodes the table interpolates.",
  max_miss: "The share of updates that any group may miss. 0 asks for a proof that none is missed.",
  proved: "No update can be late, whatever the events do and however random phases fall, " +
    "as long as the plant is no harder than stated.",
  headroom: "The share by which service may slow before this setting breaks its bound.",
  load: "The work that arrives in a unit of time. Above 1 the server cannot keep up.",
  unmet: "No setting is known to keep max_miss here. Lighten the plant, or allow more misses.",
}));

/** Adds the policies, as /v1/parameters describes them. */
export function learnPolicies(policies) {
  for (const { name, summary } of policies) meanings.set(name, `A policy: ${summary}.`);
}

export const meaningOf = (word) => meanings.get(word);

export function term(word, text = word) {
  const meaning = meanings.get(word);
  const button = html("button", { type: "button", class: "term", title: meaning, "aria-description": meaning }, text);
  button.addEventListener("click", () => {
    const note = byId("definition"), { left, bottom } = button.getBoundingClientRect(), edge = 8;
    note.replaceChildren(html("b", {}, word), " ", meaning);
    note.showPopover();
    const rightmost = document.documentElement.clientWidth - note.offsetWidth - edge;
    note.style.left = `${scrollX + Math.max(edge, Math.min(left, rightmost))}px`;
    note.style.top = `${scrollY + bottom + 6}px`;
  });
  return button;
}

/** A sentence as a list of children, in which the first mention of each term explains itself. */
export function explained(sentence) {
  const seen = new Set();
  return sentence.split(/([\w-]+)/).map((part) => {
    const word = part === "nodes" ? "node" : part;
    if (!meanings.has(word) || seen.has(word)) return part;
    seen.add(word);
    return term(word, part);
  });
}

for (const node of document.querySelectorAll("[data-explained]")) node.replaceChildren(...explained(node.textContent));
