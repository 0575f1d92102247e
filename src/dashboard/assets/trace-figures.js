// What is shown of a trace, stored or not.

import { lineChart } from "./chart.js";
import { html, tile, tiles } from "./dom.js";
import { count, duration, rate, time } from "./format.js";
import { address } from "./share.js";

/** @type {(trace: any) => string} */
export const planning = ({ name }) => address("plan", { sources: [{ trace: name, count: "" }] });

/** @type {(trace: any) => HTMLElement} */
export const statistics = (trace) =>
  tiles(
    tile("Mean rate", rate(trace.mean_rate), trace.wire_rate && `${rate(trace.wire_rate)} on the wire`),
    tile("Peak rate", rate(trace.peak_rate), `over ${time(trace.default_slot)}`),
    tile("Duration", duration(trace.duration), `${count(trace.length)} ${trace.kind}`),
  );

/** @type {(trace: any) => HTMLElement} */
export function readAs({ read_as: facts }) {
  const known = Object.entries(facts).filter(([, value]) => value != null);
  const fact = (/** @type {[string, unknown]} */ [name, value]) =>
    html(
      "div",
      {},
      html("dt", {}, name.replaceAll("_", " ")),
      html("dd", {}, Array.isArray(value) ? value.join(", ") : String(value).replaceAll("_", " ")),
    );
  return html("dl", {}, ...known.map(fact));
}

/** @type {(series: any) => HTMLElement} */
export function overTime({ points, step, slot }) {
  const line = (/** @type {string} */ key) =>
    points.map((/** @type {any} */ point) => ({ x: point.time, y: point[key] }));
  const series = [
    { name: "mean", points: line("mean") },
    ...(step > slot ? [{ name: "peak", points: line("max") }] : []),
  ];
  return lineChart({
    series,
    x: ["Time", (seconds) => (points.length * step > 20_000 ? duration(seconds) : time(seconds))],
    y: [`Rate, in steps of ${duration(step)}`, rate],
  });
}

/** @type {(series: any) => import("./share.js").Sheet} */
export const sheetOf = ({ points }) => [
  ["time", "mean", "min", "max"],
  ...points.map((/** @type {any} */ point) => [point.time, point.mean, point.min, point.max]),
];
