// The first view: a mix, a link and a target, and what they come to.

import { json, latest, pause, Problem } from "./api.js";
import { banded, lineChart } from "./chart.js";
import { badge, card, fill, hint, html, segments, tile, tiles, warnings } from "./dom.js";
import { clearErrors, form, METRIC, showError, streamsField } from "./form.js";
import { bits, chance, count, number, percent, range, rate, risk, time } from "./format.js";
import { heading, recall, remember, toolbar } from "./share.js";

/** @typedef {import("./share.js").State} State */

/** @type {Record<string, string>} */
const SUBJECTS = {
  overflow: "The chance of overflow",
  loss: "The share of traffic lost",
  delay: "The chance of a longer delay",
};

/** @type {(traces: any[]) => State} */
function defaults(traces) {
  const examples = traces.filter(({ name }) => ["synthetic-movie", "synthetic-sport"].includes(name));
  const mix = (examples.length ? examples : traces.slice(0, 1)).map((trace, index) => ({
    trace,
    count: index ? 10 : 40,
  }));
  const mean = mix.reduce((sum, { trace, count }) => sum + count * trace.mean_rate, 0);
  const sources = mix.map(({ trace, count }) => ({ trace: trace.name, count: String(count) }));
  return {
    sources,
    capacity: rate(Number((1.32 * mean).toPrecision(2))),
    buffer: "50 ms",
    target: "1e-6",
    metric: "overflow",
    sweep: "capacity",
  };
}

/** @type {(state: State) => Record<string, import("./api.js").Call>} */
function calls({ sources, capacity, buffer, target, metric, sweep }) {
  const mix = sources.map((/** @type {State} */ { trace, count }) => ({ trace, count: number(count) ?? 0 }));
  const link = { sources: mix, capacity, [metric === "delay" ? "delay" : "buffer"]: buffer, metric };
  const goal = { ...link, target: number(target) };
  return {
    estimate: { path: "/estimate", body: link },
    capacity: { path: "/plan", body: { ...goal, solve_for: "capacity" } },
    count: { path: "/plan", body: { ...goal, solve_for: "count" } },
    curve: { path: "/curve", body: { ...goal, sweep, relative_error: 0.2 } },
  };
}

/** @type {(answer: any, target: number) => Node[]} */
function sentence(answer, target) {
  const { interval, stopped, metric, diagnostics } = answer;
  const verdict =
    interval.high <= target
      ? badge("Within target", "good")
      : interval.low > target
        ? badge("Over target", "bad")
        : badge("At the target", "warn");
  const doubt = stopped === "exact" ? "That is exact" : `${percent(interval.confidence)} interval: ${range(interval)}`;
  const buildUp = diagnostics.time_scale ? `, and trouble builds up over about ${time(diagnostics.time_scale)}` : "";
  return [
    html("p", { class: "sentence" }, `${SUBJECTS[metric]} is `, html("strong", {}, risk(answer)), ". ", verdict),
    hint(`${doubt}. The link is ${percent(diagnostics.load)} loaded${buildUp}.`),
  ];
}

/** @type {(capacity: any, streams: any, state: State) => HTMLElement} */
function figures(capacity, streams, { sources }) {
  const beside = sources.length > 1 ? ", beside the others" : "";
  return tiles(
    tile(
      "Capacity needed",
      capacity ? rate(capacity.value) : "–",
      capacity && `to stay within ${chance(capacity.target)}`,
    ),
    tile("Streams that fit", streams ? count(streams.value) : "None", `of ${sources[0].trace}${beside}`),
    tile(
      "Saving over peak rate",
      capacity ? percent(capacity.saving) : "–",
      capacity && `peaks would need ${rate(capacity.peak_rate_allocation)}`,
    ),
  );
}

/** @type {(curve: any, target: number, marks: {x: number, label: string}[], state: State) => HTMLElement} */
function plot({ sweep, metric, points }, target, marks, { sources }) {
  /** @type {Record<string, [string, import("./format.js").Format]>} */
  const axes = {
    capacity: ["Capacity", rate],
    buffer: metric === "delay" ? ["Delay", time] : ["Buffer", bits],
    count: [`Streams of ${sources[0].trace}`, count],
  };
  return lineChart({
    series: [banded("risk", points, "value")],
    x: axes[sweep],
    y: [`${SUBJECTS[metric]}, with its 95% band`, chance],
    log: true,
    target,
    marks,
  });
}

/** @type {import("./app.js").View} */
export function plan(root, traces, closed) {
  if (!traces.length)
    return void fill(
      root,
      card("No traces yet", html("p", {}, html("a", { href: "#/traces" }, "Add a trace"), " to start planning.")),
    );
  const [state, fresh] = [recall(defaults(traces)), latest(closed)];
  const [answer, numbers, notes, chart] = [
    html("div", { "aria-live": "polite" }),
    html("div"),
    html("div"),
    html("div", { class: "plot" }),
  ];
  /** @type {import("./share.js").Sheet | null} */
  let sheet = null;

  const meanRate = () =>
    state.sources.reduce(
      (/** @type {number} */ sum, /** @type {State} */ row) =>
        sum + Number(row.count) * (traces.find(({ name }) => name === row.trace)?.mean_rate ?? 0),
      0,
    );
  const slide = () => {
    state.capacity = rate(Number((meanRate() * 2 ** Number(slider.value)).toPrecision(3)));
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

  async function update(wait = 120) {
    const [signal, asked] = [fresh(), calls(state)];
    remember("plan", state);
    results.setAttribute("aria-busy", "true");
    try {
      await pause(wait, signal);
      const target = Number(number(state.target));
      const estimate = await json(asked.estimate, signal);
      clearErrors(inputs);
      if (document.activeElement !== slider) slider.value = String(-Math.log2(estimate.diagnostics.load));
      fill(answer, ...sentence(estimate, target));
      const unmet = (/** @type {unknown} */ error) =>
        error instanceof Problem && error.document.code === "unreachable_target" ? null : Promise.reject(error);
      const [capacity, streams] = await Promise.all([
        json(asked.capacity, signal),
        json(asked.count, signal).catch(unmet),
      ]);
      fill(numbers, figures(capacity, streams, state));
      const curve = await json(asked.curve, signal);
      /** @type {Record<string, number[]>} */
      const places = {
        capacity: [meanRate() / estimate.diagnostics.load, capacity.value],
        count: [Number(state.sources[0].count), streams?.value],
        buffer: [],
      };
      const marks = places[curve.sweep].map((x, index) => ({
        x,
        label: index ? (curve.sweep === "count" ? "most" : "needed") : "now",
      }));
      fill(chart, plot(curve, target, marks, state));
      fill(notes, warnings([estimate, capacity, streams, curve].flatMap((reply) => reply?.warnings ?? [])));
      const row = (/** @type {any} */ point) => [
        point.value,
        point.estimate,
        point.interval.low,
        point.interval.high,
        point.upper_bound,
      ];
      sheet = [[curve.sweep, curve.metric, "low", "high", "upper_bound"], ...curve.points.map(row)];
      results.setAttribute("aria-busy", "false");
      results.classList.remove("stale");
    } catch (error) {
      if (signal.aborted) return;
      results.setAttribute("aria-busy", "false");
      results.classList.add("stale");
      clearErrors(inputs);
      showError(inputs, error, (path) => (path === "delay" ? "buffer" : path));
    }
  }

  const fields = [
    streamsField(traces, "sources", "Mix"),
    { key: "capacity", label: "Capacity", example: "100 Mbit/s", wide: true },
    { key: "buffer", label: "Buffer, as a size or a time", example: "2 MB, or 50 ms", wide: true },
    METRIC,
    { key: "target", label: "Target", example: "1e-6" },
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
  const results = html(
    "div",
    { class: "stack results" },
    card(null, answer, notes),
    numbers,
    card(html("div", { class: "title" }, html("h2", {}, "Risk against"), sweeps), chart),
  );
  const tools = toolbar(
    "plan",
    () => Object.values(calls(state)),
    () => sheet,
  );
  fill(
    root,
    heading("Plan", "What does this mix need, and what does it risk?", tools),
    html("div", { class: "split" }, card(null, inputs), results),
  );
  update(0);
}
