// The stored traces, and each one's page.

import { json, latest, pathOf, send } from "./api.js";
import { ask, badge, button, card, fill, hint, html, searchBox, table, toast, warnings } from "./dom.js";
import { clearErrors, form, showError } from "./form.js";
import { rate } from "./format.js";
import { heatmap } from "./heatmap.js";
import { answersOf, senderFields, senderPath, sending } from "./senders.js";
import { address, download, heading, recall, toolbar } from "./share.js";
import { overTime, planning, readAs, sheetOf, statistics } from "./trace-figures.js";
import { dropZone, offer, takeOffered } from "./uploads.js";

/** @typedef {import("./uploads.js").Shown} Shown */

/** A shorter list needs no search. */
const SEARCHED_FROM = 10;
/** In seconds. The service gives a shorter trace no margin. */
const SHORTEST_SAMPLE = 59.9;

/**
 * Sends only the answers that were changed, so the others keep every digit.
 * @type {(trace: any) => HTMLElement}
 */
function senders(trace) {
  const state = answersOf(trace);
  /** @type {Record<string, unknown>} */
  let before = sending(state);
  const save = async () => {
    const now = sending(state);
    const body = Object.fromEntries(Object.entries(now).filter(([key, value]) => value !== before[key]));
    await json({ method: "PATCH", path: pathOf("traces", trace.name), body });
    before = now;
    toast("The trace is changed");
  };
  const fields = senderFields("Not said");
  const extent = fields.find(({ key }) => key === "extent");
  if (extent && trace.duration < SHORTEST_SAMPLE)
    extent.options = extent.options?.filter(([value]) => value !== "sample");
  const inputs = form(fields, state, undefined, () => {
    clearErrors(inputs);
    save().catch((error) => showError(inputs, error, senderPath));
  });
  inputs.classList.add("across");
  inputs.append(
    html("div", { class: "actions wide" }, html("button", { "data-needs": "admin" }, "Save how it is sent")),
  );
  const effect = hint("Every plan and link uses this. Unless you say otherwise, it is on demand, paced and whole.");
  return card("How it is sent", effect, inputs);
}

/** @type {(place: HTMLElement, trace: any, shown: Shown, signal: AbortSignal) => Promise<void>} */
async function details(place, trace, shown, signal) {
  const path = pathOf("traces", trace.name);
  shown.calls = [
    { path: `${path}/series?points=300` },
    { path: "/analysis/effective-bandwidth", body: { trace: trace.name } },
  ];
  const fail = (/** @type {unknown} */ error) => showError(place, error);
  const exportIt = async () => download(`${trace.name}.csv`, await (await send({ path: `${path}/export` })).blob());
  const remove = async () => {
    if (!(await ask("Delete this trace?", "Delete", html("p", {}, trace.name)))) return;
    await json({ method: "DELETE", path });
    location.hash = address("traces", { deleted: String(Date.now()) });
  };
  const picker = html("input", { type: "file" });
  picker.onchange = () => offer(picker.files, trace.name);
  const actions = [
    html("a", { class: "button primary", href: planning(trace) }, "Plan with it"),
    button("Replace with a file", () => picker.click(), { "data-needs": "admin" }),
    button("Export", () => exportIt().catch(fail)),
    button("Delete", () => remove().catch(fail), { "data-needs": "admin" }),
  ];
  const title = html(
    "div",
    { class: "title" },
    html("h2", {}, trace.name, " ", trace.synthetic && badge("synthetic", "plain")),
    html("div", { class: "actions" }, ...actions),
  );
  const [series, surface] = [html("div", { class: "plot" }), html("div", { class: "plot" })];
  const meaning = hint(
    "What one stream costs on a link: its mean rate where buffers are long and targets loose, and its peak where they are not.",
  );
  const top = card(
    title,
    html("p", { class: "error general", role: "alert" }),
    warnings(trace.warnings),
    readAs(trace),
  );
  fill(
    place,
    top,
    statistics(trace),
    card("Rate over time", series),
    senders(trace),
    card("Effective bandwidth", meaning, surface),
  );
  try {
    const points = await json(shown.calls[0], signal);
    shown.sheet = sheetOf(points);
    fill(series, overTime(points));
    fill(surface, heatmap(await json(shown.calls[1], signal)));
  } catch (error) {
    fail(error);
  }
}

/** @type {(all: any[], chosen: string) => import("./dom.js").Child[]} */
function listing(all, chosen) {
  const rows = html("div");
  const row = (/** @type {any} */ { name, mean_rate: mean }) => [
    html("a", { href: address("traces", { name }), "aria-current": name === chosen && "true" }, name),
    rate(mean),
  ];
  const draw = (wanted = "") => {
    const found = all.filter(({ name }) => name.toLowerCase().includes(wanted.trim().toLowerCase()));
    fill(rows, found.length > 0 && table(["Trace", "Mean rate"], found.map(row)));
  };
  draw();
  return [all.length >= SEARCHED_FROM && searchBox("Search the traces", "", draw), rows];
}

/** @type {import("./app.js").View} */
export function traces(root, all, closed) {
  const name = recall({ name: "" }).name || (all[0]?.name ?? "");
  /** @type {Shown} */
  const shown = { calls: [{ path: "/traces" }], sheet: null };
  const stage = { place: html("div", { class: "stack" }), shown, fresh: latest(closed) };
  const isAdding = takeOffered(stage);
  const chosen = all.find((trace) => trace.name === name);
  const tools = toolbar(
    "trace",
    () => shown.calls,
    () => shown.sheet,
  );
  const list = card(null, dropZone(), ...listing(all, isAdding ? "" : name));
  fill(
    root,
    heading("Traces", "Traffic as it was measured.", tools),
    html("div", { class: "split" }, list, stage.place),
  );
  if (isAdding) return;
  if (chosen) details(stage.place, chosen, shown, stage.fresh());
  else
    fill(
      stage.place,
      card(null, hint(name ? `There is no trace named ${name}.` : "Add a file to see how it is read.")),
    );
}
