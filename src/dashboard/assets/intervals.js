// Named probabilities, as points with their intervals on one logarithmic axis.

import { responsive } from "./chart.js";
import { svg } from "./dom.js";
import { power, risk } from "./format.js";

const ROW = 44;

/** @type {(items: {name: string, estimate: number | null, interval: import("./format.js").Interval}[]) => HTMLElement} */
export function intervals(items) {
  const logs = items.flatMap(({ interval }) => [interval.low, interval.high].filter(Boolean).map(Math.log10));
  const high = logs.length ? Math.ceil(Math.max(...logs)) : 0;
  const low = Math.max(Math.min(Math.floor(Math.min(...logs, high)), high - 3), high - 30);
  const element = responsive((width) => {
    const [left, right, bottom] = [16, width - 20, ROW * items.length];
    const across = (/** @type {number} */ log) => left + Math.max(0, (log - low) / (high - low)) * (right - left);
    const step = Math.ceil((50 * (high - low)) / width);
    const decades = Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, index) => high - index * step);
    const grid = decades.flatMap((decade) => [
      svg("line", { class: "grid", x1: across(decade), x2: across(decade), y1: 0, y2: bottom }),
      svg("text", { x: across(decade), y: bottom + 18, "text-anchor": "middle" }, power(decade)),
    ]);
    const rows = items.map((item, index) => {
      const y = ROW * index + 31;
      const ends = [item.interval.low, item.interval.high].map((end) => `${across(Math.log10(end))},${y}`);
      const dot = item.estimate ? svg("circle", { cx: across(Math.log10(item.estimate)), cy: y, r: 4.5 }) : null;
      const label = svg("text", { class: "mark", x: left, y: y - 13 }, `${item.name}: ${risk(item)}`);
      return svg(
        "g",
        { class: "series-0" },
        svg("line", { class: "grid", x1: left, x2: right, y1: y, y2: y }),
        svg("polyline", { points: ends.join(" ") }),
        dot,
        label,
      );
    });
    const label = items.map((item) => `${item.name}: ${risk(item)}`).join(". ");
    return [svg("svg", { width, height: bottom + 24, role: "img", "aria-label": label }, ...grid, ...rows)];
  });
  element.style.height = `${ROW * items.length + 24}px`;
  return element;
}
