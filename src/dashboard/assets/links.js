// Links as they stand, and calls on them.

import { json, latest, pathOf, pause, Problem } from "./api.js";
import { ask, badge, button, card, fill, hint, html, refresh, table, tile, tiles, toast, warnings } from "./dom.js";
import { choices, clearErrors, form, METRIC, showError, streamsField } from "./form.js";
import { bits, chance, clock, count, number, percent, rate, risk, time } from "./format.js";
import { address, heading, recall, toolbar } from "./share.js";

const EVERY = 2000;
/** Risk and headroom take a simulation, so the list finds them for this many links. */
const SURVEYED = 24;

/** @type {import("./form.js").Field[]} */
const SETTINGS = [
  { key: "name", label: "Name", wide: true },
  { key: "capacity", label: "Capacity", example: "100 Mbit/s" },
  { key: "buffer", label: "Buffer", example: "50 ms" },
  METRIC,
  { key: "target", label: "Target", example: "1e-6" },
  { key: "mode", label: "Mode", wide: true, options: choices(["enforce", "shadow"]) },
];

/** @type {(sources: {trace: string, count: number}[]) => string} */
const mixOf = (sources) => sources.map((source) => `${count(source.count)} × ${source.trace}`).join(", ");

/** @type {(link: any) => HTMLElement} */
const standing = ({ over_target: over, mode }) =>
  over
    ? badge("over target", "bad")
    : mode === "shadow"
      ? badge("shadow", "plain")
      : over === false
        ? badge("within target", "good")
        : badge("not checked", "plain");

/** @type {(verdict: {decision: string, mode: string}) => HTMLElement} */
const outcome = ({ decision, mode }) =>
  decision === "admit"
    ? badge("admit", "good")
    : mode === "shadow"
      ? badge("would refuse", "warn")
      : badge(decision, "bad");

/** @type {(evidence: any) => string} */
const proof = (evidence) =>
  evidence.decision === "reject"
    ? `at least ${chance(evidence.lower_bound)}`
    : `at most ${chance(evidence.upper_bound)}`;

/** @type {(link: any, chosen: boolean) => HTMLElement} */
const summary = (link, chosen) =>
  html(
    "a",
    {
      class: "link",
      href: address("links", { name: link.name }),
      "aria-current": chosen && "true",
      "data-key": link.name,
    },
    html("span", { class: "title" }, html("strong", {}, link.name), standing(link)),
    html("progress", { value: Math.min(1, link.load ?? 0), "aria-label": "Load" }),
    html(
      "small",
      {},
      link.risk
        ? `${percent(link.load)} full · risk ${risk(link.risk)} · ${rate(link.headroom.capacity)} spare`
        : rate(link.capacity),
    ),
  );

/** @type {(link: any) => HTMLElement} */
function figures({ load, risk: answer, headroom, target, sources, metric }) {
  const more = headroom?.streams
    .map((/** @type {any} */ streams) => `${count(streams.count)} more ${streams.trace}`)
    .join(", or ");
  return tiles(
    tile("Load", load == null ? "–" : percent(load), mixOf(sources) || "no calls"),
    tile(`Risk of ${metric}`, answer ? risk(answer) : "–", `target ${chance(target)}`),
    tile("Headroom", headroom ? rate(headroom.capacity) : "–", more),
  );
}

/** @type {(links: () => any[]) => HTMLElement} */
function creator(links) {
  const state = {
    name: "",
    capacity: "100 Mbit/s",
    buffer: "50 ms",
    metric: "overflow",
    target: "1e-6",
    mode: "enforce",
  };
  const create = async () => {
    const { name: given, target, ...settings } = state;
    const name = given.trim();
    clearErrors(inputs);
    try {
      if (!name) throw new Problem({ field: "name", detail: "Give the link a name." });
      const taken = links().some((link) => link.name === name);
      if (
        taken &&
        !(await ask(
          "Change this link?",
          "Change it",
          hint(`${name} exists. It keeps its calls, and takes these settings.`),
        ))
      )
        return;
      await json({ method: "PUT", path: pathOf("links", name), body: { ...settings, target: number(target) } });
      location.hash = address("links", { name, saved: String(Date.now()) });
    } catch (error) {
      showError(inputs, error);
    }
  };
  const inputs = form(SETTINGS, state, () => {}, create);
  inputs.append(html("button", { class: "primary" }, "Save the link"));
  return card("New link", inputs);
}

/** @type {(name: () => string, traces: any[], changed: () => void) => {element: HTMLElement, call: () => import("./api.js").Call}} */
function caller(name, traces, changed) {
  const first = traces.find((trace) => trace.name === "synthetic-movie") ?? traces[0];
  const state = { sources: [{ trace: first?.name ?? "", count: "1" }], ttl: "" };
  const result = html("p", { class: "result", role: "status" });
  const call = (dry = false) => {
    const sources = state.sources.map(({ trace, count }) => ({ trace, count: number(count) }));
    return { path: "/reservations", body: { links: [name()], sources, ttl: state.ttl || undefined, dry_run: dry } };
  };
  const decide = async (/** @type {boolean} */ reserve) => {
    clearErrors(inputs);
    fill(result, "Deciding…");
    try {
      const tried = await json(call(true));
      const refused = (/** @type {unknown} */ error) =>
        error instanceof Problem && error.document.code === "refused" ? error.document : Promise.reject(error);
      const {
        decision,
        evidence,
        shadow_decision: shadow,
      } = reserve && tried.decision === "admit" ? await json(call()).catch(refused) : tried;
      const word =
        decision === "admit"
          ? badge(reserve ? "Admitted" : "Would fit", shadow ? "warn" : "good")
          : badge(reserve ? "Refused" : "Would not fit", "bad");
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
  const inputs = form(
    [streamsField(traces, "sources", "Mix"), { key: "ttl", label: "Expires after", example: "never, or 10 min" }],
    state,
  );
  const actions = html(
    "div",
    { class: "actions" },
    button("Admit", () => decide(true), { class: "primary" }),
    button("Try", () => decide(false)),
    result,
  );
  return { element: card("A call", inputs, actions), call };
}

/** @type {import("./app.js").View} */
export function links(root, traces, closed) {
  const [state, fresh] = [recall({ name: "" }), latest(closed)];
  const [list, head, numbers, held, log] = [
    html("div", { class: "links" }),
    html("div"),
    html("div"),
    html("div"),
    html("div"),
  ];
  const trouble = html("div", {}, html("p", { class: "error general", role: "alert" }));
  /** @type {{links: any[], decisions: any[]}} */
  const seen = { links: [], decisions: [] };
  const act = (/** @type {string} */ path, /** @type {string} */ done) =>
    json({ method: "DELETE", path }).then(
      () => {
        toast(done);
        watch();
      },
      (error) => toast(error.message),
    );

  /** @type {(link: any, signal: AbortSignal) => Promise<void>} */
  async function show(link, signal) {
    const query = `?link=${encodeURIComponent(link.name)}`;
    const [{ reservations, next }, { decisions }] = await Promise.all([
      json({ path: `/reservations${query}` }, signal),
      json({ path: `/decisions${query}&limit=12` }, signal),
    ]);
    seen.decisions = decisions;
    const remove = async () =>
      (await ask("Delete this link?", "Delete", html("p", {}, link.name))) &&
      act(pathOf("links", link.name), "The link is deleted");
    const title = html(
      "div",
      { class: "title" },
      html("h2", {}, link.name, " ", standing(link)),
      button("Delete", remove, { "data-key": "delete" }),
    );
    refresh(
      head,
      card(
        title,
        hint(`${rate(link.capacity)}, with a buffer of ${bits(link.buffer)} (${time(link.delay)})`),
        warnings(link.warnings ?? []),
      ),
    );
    refresh(numbers, figures(link));
    const release = (/** @type {string} */ id) =>
      button("Release", () => act(pathOf("reservations", id), "The call is released"), {
        class: "quiet",
        "data-key": id,
      });
    const calls = reservations.map((/** @type {any} */ call) => [
      clock(call.created_at),
      mixOf(call.sources),
      call.expires_at ? clock(call.expires_at) : "never",
      release(call.id),
    ]);
    refresh(
      held,
      calls.length ? table(["Since", "Streams", "Expires", "Action"], calls) : hint("None."),
      next && hint("Only the oldest 100 are shown."),
    );
    const lines = decisions.map((/** @type {any} */ line) => [
      clock(line.time),
      mixOf(line.sources),
      outcome(line),
      proof(line.evidence),
    ]);
    refresh(log, lines.length ? table(["Time", "Streams", "Decision", "Risk"], lines) : hint("None yet."));
  }

  async function watch() {
    const signal = fresh();
    while (!signal.aborted) {
      try {
        if (!document.hidden || !seen.links.length) await look(signal);
        clearErrors(trouble);
      } catch (error) {
        showError(trouble, error);
        if (error instanceof Problem && error.document.code === "unauthorized") return;
      }
      await pause(EVERY, signal).catch(() => {});
    }
  }

  /** @type {(signal: AbortSignal) => Promise<void>} */
  async function look(signal) {
    /** @type {any[]} */
    const all = (await json({ path: "/links" }, signal)).links;
    state.name = (all.find((link) => link.name === state.name) ?? all[0])?.name ?? "";
    for (const link of all.filter((link, index) => index < SURVEYED || link.name === state.name)) {
      Object.assign(link, await json({ path: pathOf("links", link.name) }, signal));
    }
    seen.links = all;
    refresh(list, ...all.map((link) => summary(link, link.name === state.name)));
    [detail.hidden, empty.hidden] = [!all.length, all.length > 0];
    if (all.length)
      await show(
        all.find((link) => link.name === state.name),
        signal,
      );
  }

  const call = caller(() => state.name, traces, watch);
  const detail = html(
    "div",
    { class: "stack", hidden: true },
    head,
    numbers,
    call.element,
    card("Reservations", held),
    card("Recent decisions", log),
  );
  const empty = html(
    "div",
    { hidden: true },
    card("No links yet", hint("Create one, and then try, admit and release calls on it.")),
  );
  const sheet = () => [
    ["time", "link", "streams", "decision", "mode", "lower_bound", "upper_bound", "seed"],
    ...seen.decisions.map((line) => [
      line.time,
      line.link,
      mixOf(line.sources),
      line.decision,
      line.mode,
      line.evidence.lower_bound,
      line.evidence.upper_bound,
      line.evidence.seed,
    ]),
  ];
  const tools = toolbar(
    "decisions",
    () => (state.name ? [{ path: pathOf("links", state.name) }, call.call()] : [{ path: "/links" }]),
    sheet,
  );
  const sides = [
    html(
      "div",
      { class: "stack" },
      list,
      creator(() => seen.links),
    ),
    html("div", {}, trouble, empty, detail),
  ];
  fill(
    root,
    heading("Links", "What each link carries, and what it can still take.", tools),
    html("div", { class: "split" }, ...sides),
  );
  watch();
}
