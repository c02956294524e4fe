// Shows what ltune recommends for a table: what to deploy, what that gains, and how safe it is.

import { Feed, tablePath } from "./api.js";
import { byId, html, say } from "./dom.js";
import { explained } from "./terms.js";

const list = (sentences) => html("ul", {}, sentences.map((sentence) => html("li", {}, explained(sentence))));

let table;

const feed = new Feed({
  node: byId("advice"),
  start: () =>
    byId("advice").replaceChildren(html("p", { class: "headline faint" }, "Weighing this table against simpler choices…")),
  show({ deploy: { kind }, proved, assumptions, sentences: [headline, ...reasons] }) {
    byId("recommendation").dataset.kind = kind;
    const caveat = proved && !table.proved ? "which is proved everywhere only if you build with max_miss 0" : "which does as well";
    say(byId("deploy-note"), (kind === "simple" || kind === "constant") && `The downloads hold the tuned table, ${caveat}.`);
    byId("advice").replaceChildren(html("p", { class: "headline" }, explained(headline)), list(reasons));
    if (assumptions) byId("advice").append(html("details", {}, html("summary", {}, "What the proof assumes"), list(assumptions)));
  },
  fail(message) {
    say(byId("advice-error"), message && `No recommendation: ${message}`);
    byId("advice-failure").hidden = !message;
    if (message) byId("advice").replaceChildren();
  },
});

export function showAdvice(chosen) {
  closeAdvice();
  table = chosen;
  byId("recommendation").hidden = false;
  feed.load(tablePath(table.id, "advice"));
}

export function closeAdvice() {
  feed.reset();
  byId("recommendation").hidden = byId("advice-failure").hidden = byId("deploy-note").hidden = true;
  delete byId("recommendation").dataset.kind;
}

byId("advice-retry").addEventListener("click", () => feed.retry());
