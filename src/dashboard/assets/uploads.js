// Adding files as traces: one with a preview, or many at once.

import { json, pause, Problem } from "./api.js";
import { ask, badge, button, card, fill, hint, html, table, toast, warnings } from "./dom.js";
import { choices, clearErrors, form, showError } from "./form.js";
import { count } from "./format.js";
import { address } from "./share.js";
import { isPlaylist, nameOf, queryOf, store, titlesOf, upload } from "./titles.js";
import { overTime, planning, readAs, sheetOf, statistics } from "./trace-figures.js";

/** @typedef {import("./share.js").State} State */
/** @typedef {{calls: import("./api.js").Call[], sheet: import("./share.js").Sheet | null}} Shown */
/** @typedef {{place: HTMLElement, shown: Shown, fresh: () => AbortSignal}} Stage */

/** A preview sends its file again at every change, so a larger one is sent once, to be stored. */
const LARGEST_PREVIEWED = 256e6;

/** @type {import("./form.js").Field[]} */
const USUAL = [
  {
    key: "unit",
    label: "Unit",
    options: choices(["", "bit", "byte", "kbit", "kB", "bit/s", "byte/s", "kbit/s", "Mbit/s"]),
  },
  { key: "frame_rate", label: "Frames a second", example: "as detected" },
  {
    key: "audio",
    label: "A film's audio",
    options: [
      ["", "counted"],
      ["false", "left out"],
    ],
  },
  { key: "column", label: "Size column", example: "number or name" },
];
/** @type {import("./form.js").Field[]} */
const RARE = [
  { key: "slot", label: "Slot", example: "40 ms" },
  { key: "kind", label: "Rows are", options: choices(["", "frames", "packets"]) },
  { key: "time_column", label: "Time column", example: "number, name or none" },
  { key: "time_unit", label: "Time unit", options: choices(["", "s", "ms", "us", "ns", "d"]) },
  { key: "times", label: "Times are", options: choices(["", "stamps", "gaps", "gaps_to_next"]) },
  { key: "values", label: "Values are", options: choices(["", "sizes", "rates", "counter"]) },
  {
    key: "delimiter",
    label: "Delimiter",
    options: choices(["", "comma", "semicolon", "tab", "pipe", "space", "none"]),
  },
  { key: "decimal", label: "Decimal mark", options: choices(["", "point", "comma"]) },
  { key: "date_order", label: "Dates", options: choices(["", "day_first", "month_first"]) },
  { key: "missing", label: "Missing steps", options: choices(["", "fill", "skip", "zero", "refuse"]) },
  { key: "series", label: "Series", example: "number, label or sum" },
  { key: "sheet", label: "Sheet", example: "name or number" },
  { key: "stream", label: "Stream", example: "index from 0" },
  {
    key: "holds",
    label: "Of MPEG-TS, count",
    options: [
      ["", "one programme"],
      ["multiplex", "the whole multiplex"],
    ],
  },
  { key: "address", label: "Only the address", example: "192.0.2.1" },
  { key: "port", label: "Only the port", example: "5004" },
];

/** The files that wait for a view, and the trace that they are to replace. @type {{files: File[], name: string}} */
const waiting = { files: [], name: "" };

/**
 * Opens a view with these files, from any view.
 * @type {(files: FileList | File[] | null | undefined, name?: string, view?: string) => void}
 */
export function offer(files, name = "", view = "traces") {
  if (!files?.length) return;
  Object.assign(waiting, { files: [...files], name });
  location.hash = address(view, { name, offered: String(Date.now()) });
}

/** What was offered. It is given out once. */
export const offered = () => ({ files: waiting.files.splice(0), name: waiting.name });

export function dropZone(view = "traces") {
  const picker = html("input", { type: "file", class: "unseen", multiple: true });
  const ofFolders = html("input", { type: "file", webkitdirectory: true });
  [picker, ofFolders].forEach((own) => (own.onchange = () => offer(own.files, "", view)));
  const formats = html("small", {}, "Films, folders of HLS or DASH, captures, monitoring exports or spreadsheets");
  const folder = button("Choose a folder", () => ofFolders.click(), { class: "quiet" });
  const invitation = html("strong", {}, "Drop files, or choose them");
  return html("label", { class: "drop", "data-needs": "admin" }, picker, invitation, formats, folder);
}

/**
 * Shows the files that were offered, if there are any.
 * @type {(stage: Stage) => boolean}
 */
export function takeOffered(stage) {
  const { files, name } = offered();
  const isAlone = files.length === 1 && files[0].size <= LARGEST_PREVIEWED;
  if (isAlone && (name || !isPlaylist(files[0]))) preview(stage, files[0], name);
  else if (files.length) titlesOf(files).then((titles) => batch(stage, titles, name));
  return files.length > 0;
}

/** @type {(fields: import("./form.js").Field[], state: State, changed?: () => void) => HTMLElement[]} */
const optionForms = (fields, state, changed) => [
  form([...fields, ...USUAL], state, changed),
  html("details", {}, html("summary", {}, "More ways to read it"), form(RARE, state, changed)),
];

/** @type {(stage: Stage, file: File, replaced: string) => void} */
function preview({ place, shown, fresh }, file, replaced) {
  /** @type {State} */
  const state = { name: replaced || nameOf(file) };
  const name = () => state.name.trim() || "trace";
  const options = () => ({ ...state, name: "" });
  const result = html("div", { class: "stack" });
  const fail = (/** @type {unknown} */ error) => {
    clearErrors(inputs);
    showError(inputs, error, (path) => (path === "slot" && !state.slot ? "frame_rate" : path));
  };
  /** @type {string | null} */
  let inspected = null;
  const inspect = async (wait = 250) => {
    shown.calls = [upload({ name: name(), file }, options())];
    if (queryOf(file, options()) === inspected) return;
    const signal = fresh();
    inspected = queryOf(file, options());
    buttons.forEach((one) => (one.disabled = true));
    try {
      await pause(wait, signal);
      fill(result, hint("Reading it…"));
      const trace = await json({ path: `/inspect?${inspected}`, body: file }, signal);
      clearErrors(inputs);
      fill(
        result,
        statistics(trace),
        card("How it was read", warnings(trace.warnings), readAs(trace)),
        card("Rate over time", overTime(trace.series)),
      );
      shown.sheet = sheetOf(trace.series);
      buttons.forEach((one) => (one.disabled = false));
    } catch (error) {
      if (signal.aborted) return;
      fill(result);
      fail(error);
    }
  };
  const replace = async (/** @type {unknown} */ error) => {
    if (!(error instanceof Problem && error.document.code === "conflict")) throw error;
    const effect = hint(
      `${name()} has other traffic. Links that carry it keep their calls, and check their risk again.`,
    );
    return (
      (await ask("Replace this trace?", "Replace it", effect)) &&
      json(upload({ name: name(), file }, { ...options(), replace: "true" }))
    );
  };
  const keep = (/** @type {(trace: any) => string} */ next) =>
    json(upload({ name: name(), file }, options()))
      .catch(replace)
      .then((trace) => {
        if (!trace) return;
        toast("The trace is stored");
        location.hash = next(trace);
      }, fail);
  const buttons = [
    button("Store the trace", () => keep(({ name }) => address("traces", { name, added: String(Date.now()) })), {
      class: "primary",
    }),
    button("Store it and plan", () => keep(planning)),
  ];
  const inputs = card(
    file.name,
    ...optionForms([{ key: "name", label: "Name" }], state, inspect),
    html("div", { class: "actions" }, ...buttons),
  );
  fill(place, inputs, result);
  inspect(0);
}

/** @type {(stage: Stage, titles: import("./titles.js").Title[], replaced: string) => void} */
function batch({ place, shown, fresh }, titles, replaced) {
  /** @type {State} */
  const state = { replace: replaced ? "true" : "" };
  const items = titles.map((title) => ({
    ...title,
    name: replaced || title.name,
    status: html("div", { class: "status" }, badge("waiting", "plain")),
    isStored: false,
  }));
  const progress = html("progress", { value: 0, max: items.length, "aria-label": "Files that are stored" });
  const summary = html("p", { role: "status" });

  /** @type {(item: (typeof items)[number], signal: AbortSignal) => Promise<void>} */
  async function storeOne(item, signal) {
    fill(item.status, badge("sending", "plain"));
    try {
      const stored = await store(item, state, signal);
      const plan = html("a", { href: planning({ name: stored.source }) }, "Plan with it");
      item.isStored = true;
      fill(item.status, badge("stored", "good"), ` ${stored.about}. `, plan, warnings(stored.warnings));
    } catch (error) {
      if (!signal.aborted) fill(item.status, badge("not stored", "bad"), " ", /** @type {Error} */ (error).message);
    }
  }
  async function storeAll() {
    const signal = fresh();
    const stored = () => items.filter((item) => item.isStored).length;
    start.disabled = true;
    fill(summary);
    for (const item of items) {
      if (!item.isStored && !signal.aborted) await storeOne(item, signal);
      progress.value = stored();
    }
    start.disabled = stored() === items.length;
    start.textContent = start.disabled ? "Store them" : "Try the others again";
    fill(summary, `${stored()} of ${items.length} are stored. `, html("a", { href: "#/traces" }, "See all traces"));
  }

  const start = button("Store them", storeAll, { class: "primary" });
  /** @type {import("./form.js").Field} */
  const replacing = {
    key: "replace",
    label: "If a name is taken",
    options: [
      ["", "keep the old"],
      ["true", "replace it"],
    ],
  };
  shown.calls = items.map((item) => upload(item, state));
  fill(
    place,
    card(
      items.length === 1 ? items[0].name : `${count(items.length)} titles`,
      ...optionForms([replacing], state),
      html("div", { class: "actions" }, start, summary),
      progress,
    ),
    card(
      null,
      table(
        ["Trace", "Result"],
        items.map(({ name, status }) => [name, status]),
      ),
    ),
  );
}
