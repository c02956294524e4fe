// Shows what ltune recommends for a table: what to deploy, what that gains, and how safe it is.

import { Feed, tablePath } from "./api.js";
import { byId, html, say } from "./dom.js";
import { explained } from "./terms.js";

const feed = new Feed({
  node: byId("advice"),
  start: () => byId("advice").replaceChildren(html("p", { class: "headline faint" }, "Weighing this table against simpler choices…")),
  show({ sentences: [headline, ...reasons] }) {
    byId("advice").replaceChildren(
      html("p", { class: "headline" }, explained(headline)), html("ul", {}, reasons.map((reason) => html("li", {}, explained(reason)))));
  },
  fail(message) {
    say(byId("advice-error"), message && `No recommendation: ${message}`);
    byId("advice-failure").hidden = !message;
    if (message) byId("advice").replaceChildren();
  },
});

export function showAdvice(id) {
  closeAdvice();
  byId("recommendation").hidden = false;
  feed.load(tablePath(id, "advice"));
}

export function closeAdvice() {
  feed.reset();
  byId("recommendation").hidden = byId("advice-failure").hidden = true;
}

byId("advice-retry").addEventListener("click", () => feed.retry());
