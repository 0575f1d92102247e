// The first view: a mix, a link and a target, and what they come to.

import { json, latest, pause, Problem } from "./api.js";
import { card, fill, hint, html, segments, titled, warnings } from "./dom.js";
import { clearErrors, CONDITIONS, conditionsOf, form, METRIC, NO_CONDITIONS, showError, streamsField, TARGET } from "./form.js";
import { count, number, rate, rateText, roundRate, share } from "./format.js";
import { plans, plot, rules, sentence, stressCases } from "./plan-figures.js";
import { senderFields, senderPath, sending, UNSAID } from "./senders.js";
import { heading, recall, remember, toolbar } from "./share.js";
import { dropZone } from "./uploads.js";

/** @typedef {import("./share.js").State} State */

/** Typing pauses for less than this many milliseconds between two keys. */
const TYPING = 120;
/** The first example's link has this many times the mean rate, which puts its risk near the target. */
const EXAMPLE_ROOM = 1.32;

/** @type {(traces: any[]) => State} */
function defaults(traces) {
  const examples = traces.filter(({ name }) => ["synthetic-movie", "synthetic-sport"].includes(name));
  const mix = (examples.length ? examples : traces.slice(0, 1)).map((trace, index) => ({
    trace,
    count: index ? 10 : 40,
  }));
  const mean = mix.reduce((sum, { trace, count }) => sum + count * trace.mean_rate, 0);
  return {
    sources: mix.map(({ trace, count }) => ({ trace: trace.name, count: String(count) })),
    ...UNSAID,
    ...NO_CONDITIONS,
    capacity: roundRate(EXAMPLE_ROOM * mean),
    buffer: "50 ms",
    target: "1e-6",
    metric: "overflow",
    sweep: "capacity",
    compare: "capacity",
  };
}

/** @type {(state: State) => Record<string, import("./api.js").Call>} */
function calls(state) {
  const { sources, capacity, buffer, target, metric, sweep } = state;
  const said = Object.fromEntries(Object.entries(sending(state)).filter(([, value]) => value != null));
  const mix = sources.map((/** @type {State} */ { trace, count }) => ({ trace, count: number(count) ?? 0, ...said }));
  const link = {
    sources: mix,
    capacity: rateText(capacity),
    [metric === "delay" ? "delay" : "buffer"]: buffer,
    metric,
    ...conditionsOf(state),
  };
  const goal = { ...link, target: share(target) };
  return {
    estimate: { path: "/estimate", body: link },
    capacity: { path: "/plan", body: { ...goal, solve_for: "capacity", rules_of_thumb: true } },
    count: { path: "/plan", body: { ...goal, solve_for: "count", rules_of_thumb: true } },
    curve: { path: "/curve", body: { ...goal, sweep, relative_error: 0.2 } },
    stress: { path: "/stress", body: { ...goal, relative_error: 0.2 } },
  };
}

/** @type {(error: unknown) => Promise<null>} */
const unmet = (error) =>
  error instanceof Problem && error.document.code === "unreachable_target"
    ? Promise.resolve(null)
    : Promise.reject(error);

/** @type {(curve: any) => import("./share.js").Sheet} */
const sheetOf = ({ sweep, metric, points }) => [
  [sweep, metric, "low", "high", "upper_bound"],
  ...points.map((/** @type {any} */ point) => [
    point.value,
    point.estimate,
    point.interval.low,
    point.interval.high,
    point.upper_bound,
  ]),
];

/** @type {import("./app.js").View} */
export function plan(root, traces, closed) {
  const title = /** @type {const} */ (["Plan", "What does this mix need, and what does it risk?"]);
  if (!traces.length) {
    const invitation = hint("A plan starts from a record of your traffic. A film is enough.");
    return void fill(root, heading(...title), card("No traces yet", invitation, dropZone()));
  }
  const state = recall(defaults(traces));
  const fresh = latest(closed);
  const [answer, numbers, compared, stressed] = [{ "aria-live": "polite" }, {}, {}, { class: "stress" }].map(
    (attributes) => html("div", attributes),
  );
  const chart = html("div", { class: "plot" });
  /** @type {Record<string, any>} */
  const replies = {};

  /** On the wire, with the other traffic. */
  let meanRate = 0;

  function showRules() {
    const plan = replies[state.compare === "count" ? "count" : "capacity"];
    if (!plan) return void fill(compared, hint("No count meets the target on this link."));
    const isCount = plan.solve_for === "count";
    fill(compared, rules(plan, isCount ? count : rate, isCount ? `Streams of ${state.sources[0].trace}` : "Capacity"));
  }

  /** @type {(signal: AbortSignal) => Promise<void>} */
  async function ask(signal) {
    const asked = calls(state);
    const target = Number(share(state.target));
    const estimate = await json(asked.estimate, signal);
    const said = estimate.warnings;
    meanRate = estimate.diagnostics.wire_rate + estimate.diagnostics.other_traffic;
    clearErrors(inputs);
    if (document.activeElement !== slider) slider.value = String(-Math.log2(estimate.diagnostics.load));
    if (target > 0 && target < 1) fill(answer, ...sentence(estimate, target));

    [replies.capacity, replies.count] = await Promise.all([
      json(asked.capacity, signal),
      json(asked.count, signal).catch(unmet),
    ]);
    fill(numbers, plans(replies.capacity, replies.count, state.sources, said));
    showRules();

    const curve = (replies.curve = await json(asked.curve, signal));
    /** @type {Record<string, {x: number, label: string}[]>} */
    const marks = {
      capacity: [
        { x: meanRate / estimate.diagnostics.load, label: "now" },
        { x: replies.capacity.value, label: "needed" },
      ],
      count: [
        { x: Number(state.sources[0].count), label: "now" },
        { x: replies.count?.value, label: "most" },
      ],
      buffer: [],
    };
    const own = curve.warnings.filter((/** @type {string} */ text) => !said.includes(text));
    fill(chart, plot(curve, target, marks[curve.sweep], state.sources[0].trace), warnings(own));
    results.setAttribute("aria-busy", "false");
    results.classList.remove("stale");

    // It is the slowest, so the rest does not wait for it.
    fill(stressed, stressCases(await json(asked.stress, signal), said));
  }

  async function update(wait = TYPING) {
    const signal = fresh();
    remember("plan", state);
    results.setAttribute("aria-busy", "true");
    fill(stressed, hint("Working it out…"));
    try {
      await pause(wait, signal);
      await ask(signal);
    } catch (error) {
      if (signal.aborted) return;
      results.setAttribute("aria-busy", "false");
      results.classList.add("stale");
      fill(stressed);
      clearErrors(inputs);
      showError(inputs, error, (path) => (path === "delay" ? "buffer" : senderPath(path)));
    }
  }

  const slide = () => {
    state.capacity = rate(Number((meanRate * 2 ** Number(slider.value)).toPrecision(3)));
    /** @type {HTMLInputElement} */ (inputs.elements.namedItem("capacity")).value = state.capacity;
    update();
  };
  const slider = html("input", {
    type: "range",
    min: 0.05,
    max: 1.5,
    step: 0.01,
    "aria-label": "Capacity, from the mean rate up",
    oninput: slide,
  });
  const fields = [
    streamsField(traces, "sources", "Mix"),
    { key: "capacity", label: "Capacity", example: "100M, or 1 Gbit/s", wide: true },
    { key: "buffer", label: "Buffer, as a size or a time", example: "2 MB, or 50 ms", wide: true },
    METRIC,
    TARGET,
    ...CONDITIONS,
    ...senderFields("As stored with each trace"),
  ];
  const inputs = form(fields, state, update);
  inputs.querySelector('[data-field="capacity"]')?.append(slider);

  const sweeps = segments(
    "Risk against",
    [
      ["capacity", "Capacity"],
      ["buffer", "Buffer"],
      ["count", "Streams"],
    ],
    state.sweep,
    (sweep) => {
      state.sweep = sweep;
      update(0);
    },
  );
  const comparisons = segments(
    "Compare",
    [
      ["capacity", "Capacity"],
      ["count", "Streams"],
    ],
    state.compare,
    (compare) => {
      state.compare = compare;
      remember("plan", state);
      if (replies.capacity) showRules();
    },
  );
  const results = html(
    "div",
    { class: "stack results" },
    card(null, answer),
    numbers,
    card(titled("Beside the rules of thumb", comparisons), compared),
    card("If the traffic is not as you described", stressed),
    card(titled("Risk against", sweeps), chart),
  );
  const tools = toolbar(
    "plan",
    () => Object.values(calls(state)),
    () => replies.curve && sheetOf(replies.curve),
  );
  fill(root, heading(...title, tools), html("div", { class: "split" }, card(null, inputs), results));
  update(0);
}
