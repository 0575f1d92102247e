// How the Plan view shows each reply. A warning stands with the figure that it is about.

import { banded, lineChart } from "./chart.js";
import { badge, hint, html, table, tile, tiles, warnings } from "./dom.js";
import { bits, chance, count, percent, range, rate, risk, time } from "./format.js";
import { meaning, meaningOf } from "./meaning.js";

/** @type {Record<string, string>} */
const SUBJECTS = {
  overflow: "The chance of overflow",
  loss: "The share of traffic lost",
  delay: "The chance of a longer delay",
};
/** @type {Record<string, string>} */
const EFFECTS = { overflow: "the buffer overflows", loss: "the link drops traffic", delay: "traffic waits longer" };
/** @type {Record<string, string>} */
const RULES = {
  mean_plus_15: "Mean plus 15%",
  percentile_95: "95th percentile",
  half_the_port: "Half the port",
  peak_rate: "Peak rate",
};
/** @type {Record<string, string>} */
const CASES = {
  unpaced: "If frames are not paced",
  in_step: "If viewers are in step",
  sample: "If traces are only samples",
  key_clock: "If key frames share a clock",
};

/** @type {(interval: import("./format.js").Interval, target: number) => HTMLElement} */
const verdict = ({ low, high }, target) =>
  high <= target
    ? badge("Within target", "good")
    : low > target
      ? badge("Over target", "bad")
      : badge(low > 0 ? "At the target" : "Not known", "warn");

/** @type {(diagnostics: any) => string} */
function traffic({ trace_rate: own, wire_rate: wire, other_traffic: other, load }) {
  const rates = own === wire ? `${rate(own)}, with no headers` : `${rate(wire)} on the wire (${rate(own)} as traced)`;
  return `The viewers get ${rates}${other ? `, beside ${rate(other)} of other traffic` : ""}. The mean load is ${percent(load)}`;
}

/**
 * A plan's value. If the plan was cut short, that is only a limit.
 * @type {(plan: any, format: import("./format.js").Format) => string}
 */
function planned({ solve_for: axis, value, best_guess: guess }, format) {
  if (guess == null) return format(value);
  return `${axis === "count" ? "at least" : "at most"} ${format(value)} (best guess: ${format(guess)})`;
}

/**
 * The answer where no count was given.
 * @type {(plan: any, subject: string, state: import("./share.js").State) => import("./dom.js").Child[]}
 */
export function fitting(plan, subject, { buffer }) {
  const { target, evidence, limited_by_load: isLimited, warnings: notes } = plan;
  const { metric, diagnostics } = evidence;
  const level =
    metric === "delay"
      ? `traffic may wait longer than ${buffer}`
      : `with a buffer of ${buffer}, ${metric === "loss" ? "the link may lose" : "it may overflow"}`;
  return [
    html("p", { class: "sentence" }, html("strong", {}, `${planned(plan, count)} viewers`), ` of ${subject} fit.`),
    html("p", { class: "meaning" }, `That is for your target: ${level} ${meaning(target, metric)}.`),
    hint(`${traffic(diagnostics)}${isLimited ? ", which is the highest that is allowed" : ""}.`),
    warnings(notes),
  ];
}

/** @type {(answer: any, target: number, viewers: number) => import("./dom.js").Child[]} */
export function sentence(answer, target, viewers) {
  const { interval, stopped, metric, diagnostics } = answer;
  const doubt =
    stopped === "exact"
      ? "That is exact for these traces"
      : `${percent(interval.confidence)} interval: ${range(interval)}`;
  const buildUp = diagnostics.time_scale ? `, and trouble builds up over about ${time(diagnostics.time_scale)}` : "";
  const whose = metric === "loss" ? " Of several titles, this is the one that loses most, as a link judges it." : "";
  const words = meaningOf(answer);
  const effect = `${EFFECTS[metric]}: ${words}`;
  const limit =
    diagnostics.load > diagnostics.max_load &&
    diagnostics.load < 1 &&
    badge(`Over the load limit of ${percent(diagnostics.max_load)}`, "bad");
  return [
    html(
      "p",
      { class: "sentence" },
      `${SUBJECTS[metric]} is `,
      html("strong", {}, risk(answer)),
      ". ",
      limit || verdict(interval, target),
    ),
    html(
      "p",
      { class: "meaning" },
      `With ${count(viewers)} viewers, ${effect}. Your target is ${meaning(target, metric)}.`,
    ),
    hint(`${doubt}. ${traffic(diagnostics)}${buildUp}.${whose}`),
    warnings(answer.warnings),
  ];
}

/**
 * `said` are the warnings that stand above already.
 * @type {(capacity: any, streams: any, total: number, said: string[]) => HTMLElement}
 */
export function plans(capacity, streams, total, said) {
  const own = (/** @type {any} */ plan) =>
    (plan?.warnings ?? []).filter((/** @type {string} */ text) => !said.includes(text));
  const margin = capacity.margin ? `, with a margin of ${percent(capacity.margin.factor - 1)} for the sample` : "";
  const beside = streams?.value >= total ? `so all of your ${count(total)} do` : `of your ${count(total)}`;
  return tiles(
    tile(
      "Capacity needed",
      planned(capacity, rate),
      `to stay within ${chance(capacity.target)}${margin}`,
      own(capacity),
    ),
    tile("Viewers that fit", streams ? planned(streams, count) : "None", beside, own(streams)),
    tile("Saving over peak rate", percent(capacity.saving), "against reserving every peak on the wire"),
  );
}

/** @type {(rule: any) => HTMLElement} */
function realRisk({ risk: answer, meets_target: meets, warnings: notes }) {
  if (!answer) return html("span", {}, "unknown", warnings(notes));
  const tone = meets == null ? "warn" : meets ? "good" : "bad";
  const { load, max_load: limit } = answer.diagnostics;
  if (load > limit && load < 1) {
    const reason = html("small", {}, `over the load limit of ${percent(limit)}, which leaves room for TCP`);
    return html("span", { class: "pair" }, html("span", { class: "bad" }, `${percent(load)} load`), reason);
  }
  const shown = answer.interval.high > 0 && answer.interval.high < 1e-15 ? `below ${chance(1e-15)}` : risk(answer);
  return html(
    "span",
    { class: "pair" },
    html("span", { class: tone }, shown),
    html("small", {}, meets === false ? `over target: ${meaningOf(answer)}` : meaningOf(answer)),
  );
}

/** @type {(plan: any, format: import("./format.js").Format, heading: string) => HTMLElement} */
export function rules(plan, format, heading) {
  const own = html(
    "span",
    { class: "pair" },
    html("span", { class: "good" }, `within ${chance(plan.target)}`),
    html("small", {}, "your target"),
  );
  const row = (/** @type {any} */ rule) => [RULES[rule.rule], format(rule.value), realRisk(rule)];
  const first = [html("strong", {}, "This plan"), html("strong", {}, planned(plan, format)), own];
  return table(
    ["Rule", heading, plan.margin ? "Risk, as traced" : "Real risk"],
    [first, ...plan.rules_of_thumb.map(row)],
  );
}

/** @type {(stress: any, said: string[]) => HTMLElement} */
export function stressCases({ cases, target }, said) {
  const one = (/** @type {[string, any]} */ [name, stressed]) => {
    const { risk: answer, capacity, line_rate: line, warnings: notes } = stressed;
    const note = html(
      "span",
      { class: "pair" },
      html("span", {}, "capacity needed", line ? ` with a ${rate(Number(line.toPrecision(2)))} port` : ""),
      answer && html("span", {}, `risk now: ${risk(answer)}`),
      answer && verdict(answer.interval, target),
    );
    const own = [...notes, ...(answer?.warnings ?? [])].filter((text) => !said.includes(text));
    return tile(CASES[name], capacity == null ? "Unknown" : planned({ ...stressed, value: capacity }, rate), note, own);
  };
  // The case as asked is answered above, and more exactly.
  return tiles(
    ...Object.entries(cases)
      .filter(([name]) => name in CASES)
      .map(one),
  );
}

/** @type {(curve: any, target: number, marks: {x: number, label: string}[]) => HTMLElement} */
export function plot({ sweep, metric, points }, target, marks) {
  /** @type {Record<string, [string, import("./format.js").Format]>} */
  const axes = {
    capacity: ["Capacity", rate],
    buffer: metric === "delay" ? ["Delay", time] : ["Buffer", bits],
    count: ["Viewers", count],
  };
  const y = /** @type {[string, import("./format.js").Format]} */ ([`${SUBJECTS[metric]}, with its 95% band`, chance]);
  return lineChart({ series: [banded("risk", points, "value")], x: axes[sweep], y, log: true, target, marks });
}
