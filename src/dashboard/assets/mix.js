// Which titles a plan is about, and how its viewers are shared among them.

import { Problem } from "./api.js";
import { ask, button, fill, html, searchBox } from "./dom.js";
import { number } from "./format.js";
import { LADDER } from "./titles.js";

/** @typedef {import("./share.js").State} State */

/** Shares with no total are dealt out among this many, which keeps their proportions. */
export const NOMINAL_TOTAL = 10_000;

/**
 * Each ladder and trace, as a source's value and its text.
 * @type {(traces: any[], ladders: any[]) => [string, string][]}
 */
export const choicesOf = (traces, ladders) => [
  ...ladders.map(({ name }) => /** @type {[string, string]} */ ([LADDER + name, `${name} (ladder)`])),
  ...traces.map(({ name }) => /** @type {[string, string]} */ ([name, name])),
];

/** @type {(source: State) => string} */
export const titleOf = ({ trace }) => trace.replace(LADDER, "");

/** @type {(state: State) => boolean} */
const isOneLadder = ({ sources }) => sources.length === 1 && sources[0].trace.startsWith(LADDER);

/** @type {(choices: [string, string][], ladders: any[], state: State) => import("./form.js").Field[]} */
export function mixFields(choices, ladders, state) {
  const renditions = ladders.find(({ name }) => LADDER + name === state.sources[0].trace)?.renditions ?? [];
  const names = renditions.map((/** @type {any} */ rendition) => rendition.name).join(", ");
  return [
    {
      key: "sources",
      label: state.sources.length > 4 ? `Mix of ${state.sources.length} titles` : "Mix",
      add: "Add a title",
      columns: [
        { key: "trace", label: "Title", wide: true, options: choices },
        { key: "count", label: "Viewers", whole: true },
      ],
    },
    { key: "viewers", label: "Viewers in all", example: "as above", when: ({ sources }) => sources.length > 1 },
    {
      key: "shares",
      label: "Shared out",
      when: ({ sources }) => sources.length > 1,
      options: [
        ["", "As above"],
        ["equal", "Equally"],
        ["popularity", "By popularity"],
      ],
    },
    {
      key: "renditions",
      label: `Shares of the renditions${names && ` ${names}`}`,
      example: "all take the highest, or 20, 30, 50",
      wide: true,
      when: isOneLadder,
    },
  ];
}

/**
 * The total that was asked about. `undefined` if the question is how many fit.
 * @type {(state: State) => number | undefined}
 */
export function totalOf({ sources, viewers }) {
  const given = sources.length > 1 ? number(viewers.replace(/[, ]/g, "")) : undefined;
  if (given !== undefined && !(Number.isInteger(given) && Number(given) > 0))
    throw new Problem({ field: "viewers", detail: "Give a whole number above 0." });
  const counted = sources.reduce((/** @type {number} */ sum, /** @type {State} */ row) => sum + Number(row.count), 0);
  return Number(given ?? counted) || undefined;
}

/**
 * Each source's count. By popularity, the n-th title has 1/n of the first's viewers.
 * @type {(state: State, total: number) => number[]}
 */
export function countsOf({ sources, shares }, total) {
  /** @type {number[]} */
  const own = sources.map((/** @type {State} */ row) => Number(row.count));
  const isEqual = shares === "equal" || !own.some((count) => count > 0);
  const weights = own.map((count, index) => (shares === "popularity" ? 1 / (index + 1) : isEqual ? 1 : count));
  const sum = weights.reduce((sum, weight) => sum + weight);
  let [dealt, passed] = [0, 0];
  return weights.map((weight) => {
    const before = dealt;
    dealt = Math.round((total * (passed += weight)) / sum);
    return dealt - before;
  });
}

/**
 * As the API takes them.
 * @type {(state: State, counts: number[], said: object) => object[]}
 */
export function sourcesOf(state, counts, said) {
  const shares =
    isOneLadder(state) &&
    state.renditions.trim() &&
    state.renditions
      .trim()
      .split(/[,\s]+/)
      .map(number);
  return state.sources.map((/** @type {State} */ row, /** @type {number} */ index) => ({
    [row.trace.startsWith(LADDER) ? "ladder" : "trace"]: titleOf(row),
    count: counts[index],
    ...(shares && { shares }),
    ...(row.channel && { channel: row.channel }),
    ...said,
  }));
}

/**
 * Lets the user tick many titles at once. Returns the rows, of which those that stay keep their counts.
 * @type {(choices: [string, string][], rows: State[]) => Promise<State[] | null>}
 */
export async function chooseMany(choices, rows) {
  const boxes = choices.map(([value, text]) => {
    const box = html("input", { type: "checkbox", value, checked: rows.some((row) => row.trace === value) });
    return { box, text, label: html("label", {}, box, text) };
  });
  const filter = (/** @type {string} */ wanted) =>
    boxes.forEach(({ text, label }) => (label.hidden = !text.toLowerCase().includes(wanted.trim().toLowerCase())));
  const tick = (/** @type {boolean} */ checked) => () =>
    boxes.filter(({ label }) => !label.hidden).forEach(({ box }) => (box.checked = checked));
  const actions = html("div", { class: "actions" }, button("Tick all shown", tick(true)), button("Clear", tick(false)));
  const list = html("div", { class: "ticks scroll" }, ...boxes.map(({ label }) => label));
  const isGiven = await ask(
    "Choose titles",
    "Plan with these",
    searchBox("Search the titles", "", filter),
    actions,
    list,
  );
  const chosen = boxes.filter(({ box }) => box.checked).map(({ box }) => box.value);
  const row = (/** @type {string} */ trace) => rows.find((old) => old.trace === trace) ?? { trace, count: "" };
  return isGiven && chosen.length ? chosen.map(row) : null;
}

/**
 * Gives each row the count that a table of names and numbers has for it. Fractions become parts of a nominal total.
 * @type {(rows: State[], table: string) => void}
 */
function takeShares(rows, table) {
  const cells = table.split(/\r?\n/).map((line) => /^\W*?"?(.*?)"?\s*[,;\t]\s*"?(\d*\.?\d+)%?"?\s*$/.exec(line));
  const shares = new Map(cells.flatMap((found) => (found ? [[found[1].trim(), Number(found[2])]] : [])));
  const lacking = rows.find((row) => !shares.has(titleOf(row)));
  if (lacking) throw new Problem({ field: "sources", detail: `The file has no line such as ${titleOf(lacking)},20.` });
  const sum = rows.reduce((sum, row) => sum + Number(shares.get(titleOf(row))), 0);
  const scale = [...shares.values()].every(Number.isInteger) ? 1 : NOMINAL_TOTAL / sum;
  rows.forEach((row) => (row.count = String(Math.round(scale * Number(shares.get(titleOf(row)))))));
}

/** @type {(choices: [string, string][], state: State, changed: () => void, fail: (error: unknown) => void) => HTMLElement} */
export function mixTools(choices, state, changed, fail) {
  const picker = html("input", { type: "file" });
  const read = async () => {
    takeShares(state.sources, (await picker.files?.[0]?.text()) ?? "");
    state.shares = "";
    changed();
  };
  picker.onchange = () => read().catch(fail);
  const choose = async () => {
    state.sources = (await chooseMany(choices, state.sources)) ?? state.sources;
    changed();
  };
  return fill(
    html("div", { class: "actions wide" }),
    button("Choose many", choose, { class: "quiet" }),
    button("Shares from a CSV", () => picker.click(), { class: "quiet" }),
  );
}
