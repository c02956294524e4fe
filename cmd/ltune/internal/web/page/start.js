// The ways to start a table: a dropped file, a template, or the form alone.

import { link } from "./address.js";
import { json } from "./api.js";
import { openCapture } from "./capture.js";
import { byId, html, say } from "./dom.js";
import { attach, closeDraft, connectDraft, draftText, openSpec } from "./draft.js";

/** The form starts with a small plant that states its device. */
const blankSpec = `name: new-line
policy: threshold
max_miss: 0.1%
plant:
  service_rate: 250kbit/s
  service: fixed
  preempt: false
  period: 50ms
  deadline: 40ms
  pu_size: 16B
  ed_size: 16B
  ed_rate: 2/s
  ed_inflection: 5ms
axes:
  sensors: [10, 30, 50]
`;

let limit; // bytes in an upload; unknown until the view is ready
let waiting; // files that were dropped before that

/** Loads what the view needs, once. */
export async function prepareStart(service, parameters, signal) {
  if (limit) return;
  const { templates } = await json("templates", { signal });
  connectDraft(parameters);
  limit = service.limits.upload_bytes;
  say(byId("upload-limit"), `Up to ${limit / 2 ** 20} MiB. The service removes each upload once it has used it.`);
  const choice = (name, about, text, file) =>
    html("button", { type: "button", id: `start-${name}`, click: () => startFrom(text, file) },
      html("b", {}, name), html("small", { class: "faint" }, about));
  byId("templates").replaceChildren(...templates.map(({ name, about, text }) => choice(name, about, text, `${name}.yaml`)),
    choice("form", "none of these: fill in your own numbers", blankSpec, "new-line.yaml"));
  if (waiting) take(waiting);
}

function started(what, card) {
  say(byId("start-error"));
  say(byId("started"), what);
  byId("start").open = false;
  byId(card).scrollIntoView({ block: "nearest" });
}

function startFrom(text, name, files) {
  openSpec(text, name, files);
  started(name, "start");
}

/** Reads UTF-16 with its mark too, as Windows editors save it. */
function decode(bytes) {
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

const ending = (pattern) => (file) => pattern.test(file.name);
const isSpec = ending(/\.(ya?ml|json)$/i), isDatabase = ending(/\.dbc$/i), isRecording = ending(/\.ltrec$/i);

/** Whether the open spec takes a file as its recording or its samples. Its comments may name a capture too. */
const isNamed = ({ name }) =>
  draftText().split("\n").some((line) => /(_samples|recording|file)"?:/.test(line) && line.includes(name));

async function take(files) {
  const specs = files.filter(isSpec), others = files.filter((file) => !isSpec(file));
  const logs = others.filter((file) => !isDatabase(file));
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const refuse = (message) => say(byId("start-error"), message);
  refuse();
  if (size > limit) {
    refuse(`That is ${Math.ceil(size / 2 ** 20)} MiB, and the service takes up to ${limit / 2 ** 20}. ` +
      "Gzip a capture, or use ltune fit.");
  } else if (files.some(ending(/\.ltdb$/i))) {
    refuse("That is a table. Copy it into the service's folder, and it appears under Tables.");
  } else if (specs.length === 1) {
    startFrom(decode(new Uint8Array(await specs[0].arrayBuffer())), specs[0].name, others);
  } else if (files.every(isNamed)) {
    attach(files);
  } else if (files.some(isRecording)) {
    refuse("A recording needs its spec. Drop both together.");
  } else if (specs.length > 0 || logs.length > 1 || others.length - logs.length > 1) {
    refuse("Drop one spec with the files that it names, or one capture with at most one DBC file.");
  } else {
    const [log = others[0]] = logs;
    closeDraft();
    openCapture(log, others.find((file) => file !== log), log.name.replace(/(\.gz)?$/i, "").replace(/(?<=.)\.[^.]*$/, ""));
    started(log.name, "start");
  }
}

function receive(list) {
  const files = [...list];
  if (files.length === 0) return;
  if (byId("builds-view").hidden) location.hash = link({ view: "builds" });
  if (limit) take(files).catch(() => say(byId("start-error"), "The browser cannot read that. Drop files, not a folder."));
  else waiting = files;
}

byId("files").addEventListener("change", ({ target }) => {
  receive(target.files);
  target.value = ""; // so that the same file can be loaded again after an edit
});

// A file may be dropped anywhere on the page.
const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  if (!holdsFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  receive(event.dataTransfer.files);
});
