// The calls on one link: making them, the reservations that they hold, and the log of decisions.

import { json, pathOf, Problem } from "./api.js";
import {
  badge,
  button,
  card,
  fill,
  hint,
  html,
  pager,
  refresh,
  searchBox,
  segments,
  table,
  titled,
  toast,
} from "./dom.js";
import { clearErrors, form, showError, streamsField } from "./form.js";
import { chance, count, moment, number, percent } from "./format.js";

/** @typedef {{element: HTMLElement, look: (signal: AbortSignal) => Promise<void>}} Panel */

/** The rows that are fetched at once. */
const PAGE = 12;
/** The most that the service gives at once. */
const LARGEST_PAGE = 1000;
/** A row names this many of a call's traces. */
const NAMED = 3;

/** @type {(sources: {trace: string, count: number}[], most?: number) => string} */
function mixOf(sources, most = NAMED) {
  const named = sources.slice(0, most).map((source) => `${count(source.count)} × ${source.trace}`);
  return named.join(", ") + (sources.length > most ? `, and ${sources.length - most} more` : "");
}

/** @type {(evidence: any) => string} */
const proof = (evidence) =>
  evidence.diagnostics.load > evidence.diagnostics.max_load
    ? `a load of ${percent(evidence.diagnostics.load)}, over its limit`
    : evidence.decision === "reject"
      ? `at least ${chance(evidence.lower_bound)}`
      : (evidence.margin ?? evidence).upper_bound === 0
        ? "0"
        : `at most ${chance((evidence.margin ?? evidence).upper_bound)}`;

/** @type {(verdict: {decision: string, mode: string}) => HTMLElement} */
const outcome = ({ decision, mode }) =>
  decision === "admit"
    ? badge("admit", "good")
    : mode === "shadow"
      ? badge("would refuse", "warn")
      : badge("refused", "bad");

/** @type {(error: unknown) => any} */
const refused = (error) =>
  error instanceof Problem && error.document.code === "refused" ? error.document : Promise.reject(error);

/** @type {(link: string, traces: any[], changed: () => void) => {element: HTMLElement, call: () => import("./api.js").Call}} */
export function caller(link, traces, changed) {
  const first = traces.find((trace) => trace.name === "synthetic-movie") ?? traces[0];
  const state = { sources: [{ trace: first?.name ?? "", count: "1" }], ttl: "", label: "" };
  const call = (dry = false) => {
    const sources = state.sources.map(({ trace, count }) => ({ trace, count: number(count) }));
    const body = { links: [link], sources, ttl: state.ttl || undefined, label: state.label || undefined, dry_run: dry };
    return { path: "/reservations", body };
  };
  if (!first)
    return {
      element: card(
        "Reserve by hand",
        html("p", {}, html("a", { href: "#/traces" }, "Add a trace"), " to reserve with."),
      ),
      call,
    };
  const result = html("p", { class: "result", role: "status" });
  const decide = async (/** @type {boolean} */ reserve) => {
    clearErrors(inputs);
    fill(result, "Deciding…");
    try {
      const { decision, evidence, shadow_decision: shadow } = await json(call(!reserve)).catch(refused);
      const word =
        decision !== "admit"
          ? badge(reserve ? "Refused" : "Would not fit", "bad")
          : shadow
            ? badge(reserve ? "Admitted in shadow mode" : "Only in shadow mode", "warn")
            : badge(reserve ? "Admitted" : "Would fit", "good");
      fill(
        result,
        word,
        ` With these the risk is ${proof(evidence)}`,
        decision === "undecided" ? ", too close to the target to be sure." : ".",
      );
      changed();
    } catch (error) {
      fill(result);
      showError(inputs, error);
    }
  };
  const fields = [
    streamsField(traces, "sources", "Mix"),
    { key: "ttl", label: "Expires after", example: "never, or 2 d" },
    { key: "label", label: "Label", example: "none" },
  ];
  const inputs = form(fields, state);
  const actions = html(
    "div",
    { class: "actions" },
    button("Admit", () => decide(true), { class: "primary" }),
    button("Try", () => decide(false)),
    result,
  );
  const element = card("Reserve by hand", inputs, actions);
  element.dataset.needs = "admit";
  return { element, call };
}

/** @type {(link: string, changed: () => void) => Panel} */
export function reservations(link, changed) {
  const rows = html("div");
  /** The cursors of the pages that were passed. @type {string[]} */
  const cursors = [];
  let label = "";
  let next = "";
  const release = (/** @type {string} */ id) => {
    const act = () =>
      json({ method: "DELETE", path: pathOf("reservations", id) })
        .then(
          () => toast("It is released"),
          (error) => toast(error.message),
        )
        .then(changed);
    return button("Release", act, { class: "quiet", "data-key": id, "data-needs": "admit" });
  };
  const turn = (/** @type {() => unknown} */ move) => () => {
    move();
    changed();
  };
  const look = async (/** @type {AbortSignal} */ signal) => {
    const query = Object.entries({ link, label, cursor: cursors.at(-1) ?? "", limit: String(PAGE) }).filter(
      ([, value]) => value,
    );
    const page = await json({ path: `/reservations?${new URLSearchParams(query)}` }, signal);
    next = page.next;
    const calls = page.reservations.map((/** @type {any} */ call) => [
      moment(call.created_at),
      call.label ?? "–",
      mixOf(call.sources),
      call.expires_at ? moment(call.expires_at) : "never",
      release(call.id),
    ]);
    refresh(
      rows,
      calls.length ? table(["Since", "Label", "Viewers", "Expires", "Action"], calls) : hint("None."),
      (next || cursors.length > 0) &&
        pager({
          Older: cursors.length > 0 && turn(() => cursors.pop()),
          Newer: Boolean(next) && turn(() => cursors.push(next)),
        }),
    );
  };
  const search = searchBox("With exactly this label", "", (text) => {
    label = text.trim();
    cursors.length = 0;
    changed();
  });
  return { element: card(titled("Reservations", search), rows), look };
}

/** @type {(link: string, changed: () => void) => Panel & {sheet: () => Promise<import("./share.js").Sheet>}} */
export function decisions(link, changed) {
  const rows = html("div", { class: "decisions" });
  let only = "";
  const path = (/** @type {number} */ limit) => `/decisions?link=${encodeURIComponent(link)}&limit=${limit}${only}`;
  const look = async (/** @type {AbortSignal} */ signal) => {
    /** @type {any[]} */
    const shown = (await json({ path: path(PAGE) }, signal)).decisions;
    const lines = shown.map((line) => [
      moment(line.time),
      line.label ?? "–",
      mixOf(line.sources),
      outcome(line),
      proof(line.evidence),
    ]);
    refresh(rows, lines.length ? table(["Time", "Label", "Viewers", "Decision", "Risk"], lines) : hint("None yet."));
  };
  const filter = segments(
    "Show",
    [
      ["", "All"],
      ["&refused=true", "Refusals"],
    ],
    only,
    (value) => {
      only = value;
      changed();
    },
  );
  const sheet = async () => {
    const all = [["time", "link", "label", "streams", "decision", "mode", "lower_bound", "upper_bound", "seed"]];
    for (let cursor = ""; cursor != null;) {
      const page = await json({ path: path(LARGEST_PAGE) + (cursor && `&cursor=${cursor}`) });
      for (const { time, label, sources, decision, mode, evidence } of page.decisions) {
        const [when, bounds] = [new Date(1000 * time).toISOString(), [evidence.lower_bound, evidence.upper_bound]];
        all.push([when, link, label, mixOf(sources, Infinity), decision, mode, ...bounds, evidence.seed]);
      }
      cursor = page.next;
    }
    return all;
  };
  return { element: card(titled("Recent decisions", filter), rows), look, sheet };
}
