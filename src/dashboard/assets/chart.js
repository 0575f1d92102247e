// Line charts with bands, drawn at their real size so that text stays readable on a phone.

import { fill, html, svg } from "./dom.js";
import { power } from "./format.js";

/** @typedef {import("./format.js").Format} Format */
/** @typedef {{x: number, y: number | null, low?: number, high?: number}} Point */
/** @typedef {{name: string, points: Point[], style?: "dashed" | "dots" | "area"}} Series */
/**
 * @typedef {object} Chart
 * @property {Series[]} series
 * @property {[string, Format]} x The axis's name, and its format.
 * @property {[string, Format]} y
 * @property {boolean} [log]
 * @property {number} [target] A level on the y axis.
 * @property {{x: number, label: string}[]} [marks]
 */

/**
 * An element that draws itself again when its width changes.
 * @type {(draw: (width: number) => Node[]) => HTMLElement}
 */
export function responsive(draw) {
  const element = html("div", { class: "chart" });
  let drawn = 0;
  new ResizeObserver(() => {
    const width = element.clientWidth;
    if (width && width !== drawn) fill(element, ...draw((drawn = width)));
  }).observe(element);
  return element;
}

/** @type {(low: number, high: number, most: number) => number[]} */
function roundTicks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * ([1, 2, 5].find((factor) => (high - low) / (factor * decade) <= most) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

/** @type {(chart: Chart) => {low: number, high: number, ticks: number[]}} */
function verticalAxis({ series, log, target }) {
  const values = series.flatMap(({ points }) => points.flatMap(({ y, high }) => (y ? [y, high ?? y] : [])));
  if (!log) {
    const high = 1.05 * Math.max(...values, 1e-9);
    return { low: 0, high, ticks: roundTicks(0, high, 5) };
  }
  const logs = [...values, target ?? values[0] ?? 0.1].map(Math.log10);
  const high = Math.min(0, Math.ceil(Math.max(...logs)));
  const low = Math.max(
    Math.min(Math.floor(Math.min(...logs, Math.log10(target ?? 10) - 1)), high - 2),
    Math.min(-24, Math.floor(Math.log10(target ?? 1)) - 6),
  );
  const step = Math.ceil((high - low) / 8);
  return {
    low,
    high,
    ticks: Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, index) => high - index * step),
  };
}

/** @type {(chart: Chart) => HTMLElement} */
export function lineChart(chart) {
  const legend = chart.series.map(({ name, style = "" }, index) =>
    html("span", { class: `key series-${index} ${style}` }, name),
  );
  const plot = responsive((width) => draw(chart, width));
  return html(
    "figure",
    {},
    html("figcaption", {}, html("span", {}, chart.y[0]), ...(legend.length > 1 ? legend : [])),
    plot,
  );
}

/** @type {(chart: Chart, width: number) => Node[]} */
function draw(chart, width) {
  const { series, log, target, marks = [] } = chart;
  const [height, left, right, top, bottom] = [
    300,
    log ? 44 : 16 + 6.6 * Math.max(...verticalAxis(chart).ticks.map((tick) => chart.y[1](tick).length)),
    width - 14,
    18,
    256,
  ];
  const xs = [...new Set(series.flatMap(({ points }) => points.map(({ x }) => x)))].sort((a, b) => a - b);
  const [first, last] = [xs[0] ?? 0, xs.length > 1 ? xs[xs.length - 1] : (xs[0] ?? 0) + 1];
  const { low, high, ticks } = verticalAxis(chart);
  const across = (/** @type {number} */ x) => left + ((x - first) / (last - first)) * (right - left);
  const level = (/** @type {number} */ y) =>
    Math.max(top, Math.min(bottom, bottom - ((y - low) / (high - low)) * (bottom - top)));
  const up = (/** @type {number} */ y) => level(log ? Math.log10(y) : y);
  const path = (/** @type {number[][]} */ corners) => corners.map(([x, y]) => `${across(x)},${up(y)}`).join(" ");

  const grid = ticks.flatMap((tick) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: level(tick), y2: level(tick) }),
    svg(
      "text",
      { x: left - 7, y: level(tick) + 4, "text-anchor": "end" },
      log ? (tick ? power(tick) : "1") : chart.y[1](tick),
    ),
  ]);
  const anchor = (/** @type {number} */ x) => (across(x) > right - 30 ? "end" : "middle");
  const labels = roundTicks(first, last, Math.max(3, Math.floor(width / 110))).map((tick) =>
    svg("text", { x: across(tick), y: bottom + 18, "text-anchor": anchor(tick) }, chart.x[1](tick)),
  );
  const lines = series.map(({ points, style = "" }, index) => {
    // On a logarithmic axis, a value that is known to be 0 lies on the floor.
    const seen = points
      .filter(({ y, high }) => y != null && (!log || y > 0 || high === 0))
      .map((point) => ({ ...point, y: Number(point.y) }));
    const band = [
      ...seen.map(({ x, y, high }) => [x, high ?? y]),
      ...seen.map(({ x, y, low }) => [x, style === "area" ? 0 : (low ?? y)]).reverse(),
    ];
    const dots =
      style === "dots" || seen.length === 1
        ? seen.map(({ x, y }) => svg("circle", { cx: across(x), cy: up(y), r: 3.5 }))
        : [];
    const line = style !== "dots" && svg("polyline", { points: path(seen.map(({ x, y }) => [x, y])) });
    return svg("g", { class: `series-${index} ${style}` }, svg("polygon", { points: path(band) }), line, ...dots);
  });
  const goal = (target ? [target] : []).flatMap((y) => [
    svg("line", { class: "target", x1: left, x2: right, y1: up(y), y2: up(y) }),
    svg("text", { class: "target", x: left + 6, y: up(y) - 6 }, "target"),
  ]);
  const marked = marks
    .filter(({ x }) => x >= first && x <= last)
    .flatMap(({ x, label }, index) => [
      svg("line", { class: "mark", x1: across(x), x2: across(x), y1: top, y2: bottom }),
      svg("text", { class: "mark", x: across(x), y: index ? bottom - 7 : top - 6, "text-anchor": anchor(x) }, label),
    ]);
  const name = svg("text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, chart.x[0]);

  const [cursor, readout] = [svg("line", { class: "cursor", y1: top, y2: bottom, x1: -9, x2: -9 }), html("output")];
  let at = -1;
  const point = (/** @type {number} */ index) => {
    const x = xs[(at = index)];
    ["x1", "x2"].forEach((end) => cursor.setAttribute(end, String(x === undefined ? -9 : across(x))));
    const values = series.flatMap(({ name, points }) =>
      points.flatMap((point) => (point.x === x && point.y != null ? [`${name} ${chart.y[1](point.y)}`] : [])),
    );
    fill(readout, x === undefined ? "" : [chart.x[1](x), ...values].join("  ·  "));
  };
  const attributes = {
    width,
    height,
    role: "img",
    tabindex: 0,
    "aria-label": `${chart.y[0]} against ${chart.x[0]}. The arrow keys read its values.`,
    onpointermove: (/** @type {PointerEvent} */ { offsetX }) =>
      point(
        xs.reduce(
          (best, x, index) => (Math.abs(across(x) - offsetX) < Math.abs(across(xs[best]) - offsetX) ? index : best),
          0,
        ),
      ),
    onpointerleave: () => point(-1),
    onkeydown: (/** @type {KeyboardEvent} */ { key }) => {
      if (key === "ArrowLeft" || key === "ArrowRight")
        point(Math.max(0, Math.min(xs.length - 1, at + (key === "ArrowLeft" ? -1 : 1))));
    },
  };
  return [svg("svg", attributes, ...grid, ...labels, name, ...lines, ...goal, ...marked, cursor), readout];
}

/**
 * A reply's points as a series.
 * @type {(name: string, points: any[], x: string) => Series}
 */
export const banded = (name, points, x) => ({
  name,
  points: points.map((point) => ({
    x: point[x],
    y: point.estimate,
    low: point.interval.low,
    high: point.interval.high,
  })),
});
