// The first page: from a dropped film, and two questions about it, to a plan.

import { Problem } from "./api.js";
import { button, card, fill, hint, html, toast } from "./dom.js";
import { savingForm } from "./form.js";
import { count, roundRate } from "./format.js";
import { chooseMany } from "./mix.js";
import { senderFields, sending, UNSAID } from "./senders.js";
import { address, heading } from "./share.js";
import { store, titlesOf } from "./titles.js";
import { dropZone, offer, offered } from "./uploads.js";

/** @typedef {import("./share.js").State} State */

/** The example's link has this many times the mean rate, which puts its risk near the target. */
const EXAMPLE_ROOM = 1.32;
/** A name that has other traffic is tried again with a number, up to this one. */
const MOST_NAMES = 5;

/** @type {(traces: any[]) => HTMLElement | false} */
function example(traces) {
  const mix = traces.filter(({ name }) => ["synthetic-movie", "synthetic-sport"].includes(name));
  const counts = [40, 10];
  const mean = mix.reduce((sum, trace, index) => sum + counts[index] * trace.mean_rate, 0);
  const sources = mix.map(({ name }, index) => ({ trace: name, count: String(counts[index]) }));
  const href = address("plan", { sources, capacity: roundRate(EXAMPLE_ROOM * mean) });
  return mix.length > 0 && html("a", { class: "button", href }, "Try an example");
}

/** @type {(title: import("./titles.js").Title, options: State) => Promise<import("./titles.js").Stored>} */
async function storeAnew(title, options) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await store({ ...title, name: title.name + (attempt > 1 ? `-${attempt}` : "") }, options);
    } catch (error) {
      if (!(error instanceof Problem && error.document.code === "conflict") || attempt === MOST_NAMES) throw error;
    }
  }
}

/**
 * Asks how the titles are delivered. `gather` gives their rows, with the options that they are to be stored with.
 * @type {(about: string, gather: (options: State) => Promise<State[]>) => HTMLElement}
 */
function questions(about, gather) {
  const state = { ...UNSAID, capacity: "1 Gbit/s", viewers: "" };
  const fields = [
    ...senderFields("Choose one").filter(({ key }) => ["transport", "viewing", "within"].includes(key)),
    { key: "capacity", label: "Capacity of the link" },
    { key: "viewers", label: "Viewers", example: "as many as fit" },
  ];
  const answer = async () => {
    const { transport, viewing, within, capacity, viewers } = state;
    if (!transport || !viewing)
      throw new Problem({ field: transport ? "viewing" : "transport", detail: "Choose one." });
    const rows = await gather({ transport, spread: sending(state).spread });
    const sources = rows.map((row) => ({ ...row, count: rows.length === 1 ? viewers : "" }));
    location.hash = address("plan", {
      sources,
      viewers,
      shares: rows.length > 1 ? "equal" : "",
      transport,
      viewing,
      within,
      capacity,
    });
  };
  return card(about, savingForm(fields, state, "Answer", answer, "read"));
}

/** @type {(place: HTMLElement, files: File[]) => Promise<void>} */
async function askAboutFiles(place, files) {
  const [titles, status] = [await titlesOf(files), html("p", { class: "hint", role: "status" })];
  const gather = async (/** @type {State} */ options) => {
    const rows = [];
    for (const title of titles) {
      fill(status, `Reading ${title.name} (${rows.length + 1} of ${titles.length})…`);
      const stored = await storeAnew(title, options).catch((error) => {
        const elsewhere = button("See how to read it", () => offer(files, "", "traces"), { class: "quiet" });
        fill(status, `${title.file.name} is not stored. `, elsewhere);
        throw error;
      });
      rows.push({ trace: stored.source });
      if (stored.warnings.length) toast(`${title.name}: ${stored.warnings[0]}`);
    }
    return rows;
  };
  if (!titles.length) return void fill(place, card(null, hint("That folder has no file to read.")));
  fill(place, questions(titles.length > 1 ? `${count(titles.length)} titles` : titles[0].name, gather), status);
}

/** @type {(root: HTMLElement, traces: any[], choices: [string, string][]) => void} */
export function start(root, traces, choices) {
  const place = html("div", { class: "stack" });
  const choose = async () => {
    const rows = await chooseMany(choices, []);
    if (rows)
      fill(
        place,
        questions(`${count(rows.length)} chosen`, async () => rows),
      );
  };
  const ways = html(
    "div",
    { class: "actions" },
    choices.length > 0 && button("Choose stored titles", choose),
    example(traces),
  );
  const invitation = hint("A plan starts from a record of your traffic. A film is enough, and so is a folder of HLS.");
  fill(
    root,
    heading("Plan", "How many viewers fit your link, or what link do they need?"),
    html("div", { class: "stack narrow" }, place, card(null, invitation, dropZone("plan"), ways)),
  );
  const files = offered().files;
  if (files.length) askAboutFiles(place, files);
}
