// Offers a table's exports and its report.

import { request, tablePath } from "./api.js";
import { byId, html, say } from "./dom.js";

export function save(blob, name) {
  const address = URL.createObjectURL(blob);
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

function fileName(disposition) {
  const [, encoded, plain] = /filename\*=utf-8''(.+)|filename="?([^"]+)/i.exec(disposition) ?? [];
  return encoded ? decodeURIComponent(encoded) : (plain ?? "");
}

// A plain link could not carry the token.
function downloadButton(attributes, text, path, errorNode) {
  const button = html("button", { type: "button", ...attributes, click: download }, text);
  async function download() {
    button.ariaBusy = "true";
    say(errorNode);
    try {
      const response = await request(path);
      save(await response.blob(), fileName(response.headers.get("Content-Disposition")));
    } catch (error) {
      say(errorNode, error.message);
    }
    button.ariaBusy = "false";
  }
  return button;
}

export function offerDownloads(id, formats) {
  const [first, others] = [byId("deploy-error"), byId("download-error")];
  for (const node of [first, others]) say(node);
  const offer = (text, help, path) =>
    html("p", {}, downloadButton({ "aria-description": help }, text, path, others), html("span", { class: "faint" }, help));
  const integer = tablePath(id, "export/c", { integer: true });
  byId("downloads").replaceChildren(...formats.flatMap(({ format, help }) => [
    offer(format, help, tablePath(id, `export/${format}`)),
    ...(format === "c" ? [offer("c, integer", "the same for chips without an FPU", integer)] : []),
  ]));
  byId("deploy").replaceChildren(
    downloadButton({ id: "get-scheduler", class: "primary" }, "Download the C scheduler", tablePath(id, "export/sched"), first),
    downloadButton({ id: "get-report" }, "Download the report", tablePath(id, "report"), first),
    html("button", { type: "button", class: "quiet", click: () => byId("downloads").scrollIntoView({ block: "center" }) },
      "PLC and other formats"));
}
