// Holds the spec that is being written, has the service check and simulate it, and submits it.

import { json } from "./api.js";
import { startBuild } from "./builds.js";
import { closeCapture, connectCapture, fitSettled, specEdited } from "./capture.js";
import { byId, html, say, sentences } from "./dom.js";
import { save } from "./downloads.js";
import { blame, buildForm, connectForm, markAssumed, setIdle, syncForm } from "./form.js";
import { count } from "./numbers.js";
import { pathAt } from "./outline.js";
import { closeStudy, pauseStudy, study } from "./study.js";
import { explained } from "./terms.js";

const typingPause = 400; // ms
const longestShown = 1 << 20; // characters; a longer text, such as one with a recording in it, would stall the browser

/** {text, name, files, assumed}: `name` is that of the spec's file, and `files` are those that it names. */
let draft;
let timer, controller;

export function connectDraft(parameters) {
  connectForm(parameters, { text: () => draft.text, edit });
  connectCapture(parameters, { text: () => draft.text, fitted, unfit: withdraw });
}

export const draftText = () => draft?.text ?? "";

/** Hides the spec, as while a capture is first read. */
export function closeDraft() {
  withdraw();
  draft = undefined;
  byId("draft").hidden = byId("launch").hidden = true;
}

export function openSpec(text, name, files = []) {
  closeCapture();
  open({ text, name, files, assumed: [] });
}

export function attach(files) {
  draft.files = [...draft.files.filter(({ name }) => !files.some((file) => file.name === name)), ...files];
  showText();
  check();
}

function open(opened) {
  withdraw();
  draft = { ...opened, text: opened.text.replace(/\r\n?/g, "\n") };
  byId("draft").hidden = byId("launch").hidden = false;
  showText();
  showTab("form");
  setIdle([]);
  check();
}

function fitted(found) {
  if (!draft) return open(found);
  Object.assign(draft, found);
  showText();
  syncForm();
  markAssumed(draft.assumed);
  return check();
}

function edit(text) {
  draft.text = text;
  showText();
  specEdited();
  check();
}

function showText() {
  const area = byId("spec"), tooLong = draft.text.length > longestShown;
  area.disabled = tooLong;
  if (area.value !== draft.text) area.value = tooLong ? "This spec is too long to show, but it can be built." : draft.text;
  say(byId("attached"), draft.files.length > 0 && `with ${draft.files.map(({ name }) => name).join(", ")}`);
}

function showTab(wanted) {
  const hasForm = wanted === "form" && draft.text.length <= longestShown && buildForm();
  if (hasForm) markAssumed(draft.assumed);
  byId("no-form").hidden = hasForm || wanted !== "form";
  byId("form").hidden = !hasForm;
  byId("spec").hidden = hasForm;
  byId(hasForm ? "as-form" : "as-text").checked = true;
}

function requestBody() {
  const body = new FormData();
  body.append("spec", new File([draft.text], draft.name));
  for (const file of draft.files) body.append("file", file);
  return body;
}

/** Stops the work on the spec as it was, and dims what was said of it. */
function pause() {
  clearTimeout(timer);
  controller?.abort();
  pauseStudy(byId("preview"));
  byId("checked").classList.add("stale");
}

function withdraw() {
  pause();
  closeStudy(byId("preview"));
  byId("checked").hidden = true;
}

/** Also shows the comparison again when the user comes back to this view. */
export async function check() {
  pause();
  if (!draft || byId("builds-view").hidden) return;
  const { signal } = (controller = new AbortController());
  if (!(await fitSettled()) || signal.aborted) return;
  const body = requestBody();
  try {
    showCheck(await json("specs/check", { method: "POST", body, signal }));
    study(byId("preview"), { path: (route, query) => `specs/${route}?${new URLSearchParams(query)}`, body });
  } catch (error) {
    if (!signal.aborted) showError(error);
  }
}

function showCheck({ name, policy, nodes, load_range: [low, high], replaces, idle, warnings }) {
  showError();
  setIdle(idle);
  const load = [...new Set([low, high].map((value) => value.toPrecision(2)))].join(" to ");
  byId("checked").hidden = false;
  byId("checked").classList.remove("stale");
  byId("plan").replaceChildren(html("b", {}, name), ...explained(`: ${count(nodes, "node")} under ${policy}, at load ${load}.`));
  sentences(byId("spec-warnings"), [replaces && "A table of this name is in service. The build replaces it.", ...warnings]);
}

/** Returns the line that the error names, if any. */
function showError(error) {
  if (error) withdraw();
  const [, line, key] = /^spec:(\d+): (?:\w+\.)?(\w*)/.exec(error?.message) ?? [];
  for (const id of ["spec-error", "spec-error-above"]) say(byId(id), error?.message.replace(/^spec:(\d+):/, "line $1:"));
  blame(line && pathAt(draft.text, Number(line), key));
  return line && Number(line);
}

function selectLine(area, line) {
  const lines = area.value.split("\n"), end = lines.slice(0, line).join("\n").length;
  area.focus();
  area.setSelectionRange(end - (lines[line - 1] ?? "").length, end);
}

async function submit() {
  if (!(await fitSettled())) return byId("capture-error").scrollIntoView({ block: "center" });
  pause();
  try {
    await startBuild(requestBody());
    withdraw(); // the build needs the cores
    showError();
  } catch (error) {
    const line = showError(error);
    if (line && !byId("spec").hidden) selectLine(byId("spec"), line);
    else byId("form").querySelector("[aria-invalid]")?.focus();
  }
  return undefined;
}

byId("submit").addEventListener("click", async ({ target }) => {
  if (target.ariaBusy === "true") return;
  target.ariaBusy = "true";
  await submit();
  target.ariaBusy = "false";
});
byId("save-spec").addEventListener("click", () => {
  for (const file of [new File([draft.text], draft.name), ...draft.files]) save(file, file.name);
});
byId("spec-tabs").addEventListener("change", ({ target }) => showTab(target.value));
byId("spec").addEventListener("input", ({ target }) => {
  draft.text = target.value;
  pause();
  timer = setTimeout(check, typingPause);
});
byId("spec").addEventListener("change", specEdited);
