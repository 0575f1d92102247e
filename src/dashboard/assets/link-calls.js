// The calls on one link: making them, the reservations that they hold, and the log of decisions.

import { json, pathOf, Problem } from "./api.js";
import { badge, button, card, fill, hint, html, refresh, searchBox, segments, table, titled, toast } from "./dom.js";
import { clearErrors, form, showError, streamsField } from "./form.js";
import { chance, count, moment, number } from "./format.js";

/** @typedef {{element: HTMLElement, look: (signal: AbortSignal) => Promise<void>}} Panel */

/** The rows that are fetched at once. */
const PAGE = 12;
/** A row names this many of a call's traces. */
const NAMED = 3;

/** @type {(sources: {trace: string, count: number}[]) => string} */
function mixOf(sources) {
  const named = sources.slice(0, NAMED).map((source) => `${count(source.count)} × ${source.trace}`);
  return named.join(", ") + (sources.length > NAMED ? `, and ${sources.length - NAMED} more` : "");
}

/** @type {(evidence: any) => string} */
const proof = (evidence) =>
  evidence.decision === "reject"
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
      element: card("A call", html("p", {}, html("a", { href: "#/traces" }, "Add a trace"), " to make calls with.")),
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
        ` With this call the risk is ${proof(evidence)}`,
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
  return { element: card("A call", inputs, actions), call };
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
          () => toast("The call is released"),
          (error) => toast(error.message),
        )
        .then(changed);
    return button("Release", act, { class: "quiet", "data-key": id });
  };
  const turner = (/** @type {string} */ text, /** @type {() => unknown} */ turn, /** @type {boolean} */ disabled) => {
    const act = () => {
      turn();
      changed();
    };
    return button(text, act, { disabled, "data-key": text });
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
    const pager = html(
      "div",
      { class: "actions pager" },
      turner("Older", () => cursors.pop(), !cursors.length),
      turner("Newer", () => cursors.push(next), !next),
    );
    refresh(
      rows,
      calls.length ? table(["Since", "Label", "Streams", "Expires", "Action"], calls) : hint("None."),
      (next || cursors.length > 0) && pager,
    );
  };
  const search = searchBox("With exactly this label", "", (text) => {
    label = text.trim();
    cursors.length = 0;
    changed();
  });
  return { element: card(titled("Reservations", search), rows), look };
}

/** @type {(link: string, changed: () => void) => Panel & {sheet: () => import("./share.js").Sheet}} */
export function decisions(link, changed) {
  const rows = html("div", { class: "decisions" });
  /** @type {any[]} */
  let shown = [];
  let only = "";
  const look = async (/** @type {AbortSignal} */ signal) => {
    shown = (await json({ path: `/decisions?link=${encodeURIComponent(link)}&limit=${PAGE}${only}` }, signal))
      .decisions;
    const lines = shown.map((line) => [
      moment(line.time),
      line.label ?? "–",
      mixOf(line.sources),
      outcome(line),
      proof(line.evidence),
    ]);
    refresh(rows, lines.length ? table(["Time", "Label", "Streams", "Decision", "Risk"], lines) : hint("None yet."));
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
  const sheet = () => [
    ["time", "link", "label", "streams", "decision", "mode", "lower_bound", "upper_bound", "seed"],
    ...shown.map(({ time, label, sources, decision, mode, evidence }) => [
      time,
      link,
      label,
      mixOf(sources),
      decision,
      mode,
      evidence.lower_bound,
      evidence.upper_bound,
      evidence.seed,
    ]),
  ];
  return { element: card(titled("Recent decisions", filter), rows), look, sheet };
}
