// A mix, a link and a target, and what they come to.

import { AGAIN, isPassing, json, latest, pause, Problem, send } from "./api.js";
import { button, card, fill, hint, html, segments, titled, toast, warnings } from "./dom.js";
import {
  clearErrors,
  CONDITIONS,
  conditionsOf,
  form,
  LEVEL,
  METRIC,
  NO_CONDITIONS,
  showError,
  TARGET,
} from "./form.js";
import { count, rate, rateText, share } from "./format.js";
import { choicesOf, countsOf, mixFields, mixTools, NOMINAL_TOTAL, sourcesOf, titleOf, totalOf } from "./mix.js";
import { fitting, plans, plot, rules, sentence, stressCases } from "./plan-figures.js";
import { deliveries, senderFields, senderPath, sending, UNSAID } from "./senders.js";
import { download, heading, recall, remember, toolbar } from "./share.js";
import { start } from "./start.js";

/** @typedef {import("./share.js").State} State */
/** @typedef {Record<string, import("./api.js").Call>} Calls */

/** Typing pauses for less than this many milliseconds between two keys. */
const TYPING = 120;

/** With no `buffer`, the link is the one that suits the transport. */
const DEFAULTS = {
  sources: [],
  viewers: "",
  shares: "",
  renditions: "",
  ...UNSAID,
  ...NO_CONDITIONS,
  capacity: "1 Gbit/s",
  buffer: "",
  target: "1e-6",
  metric: "overflow",
  sweep: "",
  compare: "capacity",
};

/** @type {(state: State, counts: number[]) => Calls} */
function calls(state, counts) {
  const { capacity, buffer, target, metric, sweep } = state;
  const said = Object.fromEntries(Object.entries(sending(state)).filter(([, value]) => value != null));
  const link = {
    sources: sourcesOf(state, counts, said),
    capacity: rateText(capacity),
    [metric === "delay" ? "delay" : "buffer"]: buffer,
    metric,
    // That is how a link judges a loss.
    worst_source: metric === "loss",
    ...conditionsOf(state),
  };
  const goal = { ...link, target: share(target) };
  const curve = (/** @type {string} */ axis) => ({ ...goal, sweep: axis, vary: "all", relative_error: 0.2 });
  return {
    estimate: { path: "/estimate", body: link },
    capacity: { path: "/plan", body: { ...goal, solve_for: "capacity", rules_of_thumb: true } },
    count: { path: "/plan", body: { ...goal, solve_for: "count", vary: "all", rules_of_thumb: true } },
    curve: { path: "/curve", body: curve(sweep) },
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
export async function plan(root, traces, closed) {
  const [{ ladders }, suiting] = await Promise.all([json({ path: "/ladders" }, closed), deliveries(closed)]);
  const [state, choices] = [recall(DEFAULTS), choicesOf(traces, ladders)];
  if (!state.sources.length) return start(root, traces, choices);
  state.sources = state.sources.map((/** @type {State} */ row) => ({ trace: "", count: "", ...row }));
  const stored = traces.find(({ name }) => name === state.sources[0].trace)?.transport;
  if (!state.buffer) Object.assign(state, { buffer: "50 ms" }, suiting(state.transport || stored));
  state.sweep ||= state.viewers || state.sources.some((/** @type {State} */ row) => row.count) ? "capacity" : "count";

  const fresh = latest(closed);
  const [answer, numbers, compared, stressed] = [
    { "aria-live": "polite" },
    { class: "first" },
    {},
    { class: "stress" },
  ].map((attributes) => html("div", attributes));
  const [chart, inputs, trouble] = [html("div", { class: "plot" }), html("div"), html("div")];
  /** The calls of the figures that are shown, and their replies. @type {Calls} */
  let asked = {};
  /** @type {Record<string, any>} */
  let replies = {};
  /** On the wire, with the other traffic. */
  let meanRate = 0;
  let transport = state.transport;

  /** The plan that the rules and the report are about. */
  const chosen = () => (state.compare === "count" || !replies.capacity ? "count" : "capacity");

  function showRules() {
    const plan = replies[chosen()];
    comparisons.hidden = !replies.capacity;
    if (!plan) return void fill(compared, hint("No count meets the target on this link."));
    fill(compared, chosen() === "count" ? rules(plan, count, "Viewers") : rules(plan, rate, "Capacity"));
  }

  /** @type {(signal: AbortSignal) => Promise<void>} */
  async function ask(signal) {
    const [total, target] = [totalOf(state), Number(share(state.target))];
    const subject = state.sources.length > 1 ? `${count(state.sources.length)} titles` : titleOf(state.sources[0]);
    [asked, replies] = [calls(state, countsOf(state, total ?? NOMINAL_TOTAL)), {}];
    /** What is known at the link's own capacity. */
    let present;
    if (total) {
      present = await json(asked.estimate, signal);
      if (target > 0 && target < 1) fill(answer, ...sentence(present, target, total));
      const both = [json(asked.capacity, signal), json(asked.count, signal).catch(unmet)];
      [replies.capacity, replies.count] = await Promise.all(both);
      fill(numbers, plans(replies.capacity, replies.count, total, present.warnings));
    } else {
      replies.count = await json(asked.count, signal);
      present = { ...replies.count.evidence, warnings: replies.count.warnings };
      const { curve, stress } = calls(state, countsOf(state, Math.max(1, replies.count.value)));
      asked = { count: asked.count, curve, stress };
      fill(answer, ...fitting(replies.count, subject, state));
      fill(numbers);
    }
    clearErrors(inputs);
    fill(trouble);
    showRules();
    const { diagnostics, warnings: said } = present;
    meanRate = diagnostics.wire_rate + diagnostics.other_traffic;
    slider.hidden = !total;
    if (document.activeElement !== slider) slider.value = String(-Math.log2(diagnostics.load));

    const curve = (replies.curve = await json(asked.curve, signal));
    /** @type {Record<string, {x: number, label: string}[]>} */
    const marks = {
      capacity: [
        { x: meanRate / diagnostics.load, label: "now" },
        { x: replies.capacity?.value, label: "needed" },
      ],
      count: [
        { x: Number(total), label: "now" },
        { x: replies.count?.value, label: "most" },
      ],
      buffer: [],
    };
    const own = curve.warnings.filter((/** @type {string} */ text) => !said.includes(text));
    fill(
      chart,
      plot(curve, target, marks[curve.sweep]),
      own.length > 0 && hint("About some of its points:"),
      warnings(own),
    );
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
      if (!isPassing(error)) return showError(inputs, error, fieldOf);
      fill(trouble, warnings([`${/** @type {Error} */ (error).message} These figures are old. Trying again…`]));
      pause(AGAIN, signal).then(() => update(0), Boolean);
    }
  }

  const fieldOf = (/** @type {string} */ path) =>
    path === "delay" ? "buffer" : path.endsWith(".shares") ? "renditions" : senderPath(path);

  function drawForm() {
    const edited = () => {
      if (state.transport !== transport) {
        Object.assign(state, suiting((transport = state.transport)));
        drawForm();
        /** @type {HTMLElement} */ (inputs.querySelector('[name="transport"]')).focus();
      }
      update();
    };
    const [delivery, viewing, ...others] = senderFields("As stored with each trace");
    const link = [{ key: "capacity", label: "Capacity", example: "100M, or 1 Gbit/s", wide: true }, LEVEL, METRIC];
    const fields = [...mixFields(choices, ladders, state), delivery, viewing, ...others.splice(0, 2), ...link, TARGET];
    const isUsed = [...CONDITIONS, ...others].some(({ key }) => state[key] !== /** @type {State} */ (DEFAULTS)[key]);
    const more = form([...CONDITIONS, ...others], state, edited);
    fill(inputs, form(fields, state, edited), html("details", { open: isUsed }, html("summary", {}, "More"), more));
    const redraw = () => (drawForm(), update(0));
    inputs.querySelector("fieldset")?.after(mixTools(choices, state, redraw, (error) => showError(inputs, error)));
    inputs.querySelector('[data-field="capacity"]')?.append(slider);
  }

  async function saveReport() {
    const [request, plan] = [asked[chosen()]?.body, replies[chosen()]];
    if (!plan) return toast("There is nothing to report yet");
    const body = { ...asked.curve.body, sweep: plan.solve_for };
    const curve = replies.curve?.sweep === plan.solve_for ? replies.curve : await json({ path: "/curve", body });
    download("overbrim-plan.html", await (await send({ path: "/report", body: { request, plan, curve } })).blob());
  }

  const slide = () => {
    state.capacity = rate(Number((meanRate * 2 ** Number(slider.value)).toPrecision(3)));
    /** @type {HTMLInputElement} */ (inputs.querySelector('[name="capacity"]')).value = state.capacity;
    update();
  };
  const range = { min: 0.05, max: 1.5, step: 0.01, "aria-label": "Capacity, from the mean rate up" };
  const slider = html("input", { type: "range", ...range, oninput: slide });
  /** @type {[string, string][]} */
  const axes = [
    ["capacity", "Capacity"],
    ["count", "Viewers"],
    ["buffer", "Buffer"],
  ];
  const sweeps = segments("Risk against", axes, state.sweep, (sweep) => {
    state.sweep = sweep;
    update(0);
  });
  const comparisons = segments("Compare", axes.slice(0, 2), state.compare, (compare) => {
    state.compare = compare;
    remember("plan", state);
    if (replies.capacity) showRules();
  });
  const results = html(
    "div",
    { class: "stack results" },
    html("section", { class: "card first" }, answer),
    numbers,
    card(titled("Beside the rules of thumb", comparisons), compared),
    card("If the traffic is not as you described", stressed),
    card(titled("Risk against", sweeps), chart),
  );
  const tools = toolbar(
    "plan",
    () => Object.values(asked),
    () => replies.curve && sheetOf(replies.curve),
  );
  tools.prepend(button("Save report", () => saveReport().catch((error) => toast(error.message))));
  const anew = html("a", { href: "#/plan" }, "Start anew");
  fill(
    root,
    heading("Plan", html("span", {}, "What does this mix need, and what does it risk? ", anew), tools),
    html("div", { class: "stack" }, trouble, html("div", { class: "split answered" }, card(null, inputs), results)),
  );
  drawForm();
  update(0);
}
