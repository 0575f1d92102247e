// The effective-bandwidth surface.

import { responsive } from "./chart.js";
import { fill, html, svg } from "./dom.js";
import { duration, power, rate } from "./format.js";

const SHADES = 9;

/** @type {(reply: {time_scales: number[], space_scales: number[], surface: number[][], mean_rate: number}) => HTMLElement} */
export function heatmap({ time_scales: times, space_scales: spaces, surface, mean_rate: mean }) {
  const peak = Math.max(...surface.flat());
  const shade = (/** @type {number} */ value) =>
    Math.round(((SHADES - 1) * Math.log(value / mean)) / Math.log(peak / mean)) || 0;
  const scale = Array.from({ length: SHADES }, (_, index) => html("i", { class: `shade-${index}` }));
  const legend = html("span", { class: "scale" }, rate(mean), html("span", {}, ...scale), rate(peak));
  const plot = responsive((width) => {
    const [left, right, top, bottom] = [62, width - 4, 6, 256];
    const [wide, tall] = [(right - left) / spaces.length, (bottom - top) / times.length];
    const readout = html("output");
    const cell = (/** @type {number} */ value, /** @type {number} */ row, /** @type {number} */ column) =>
      svg("rect", {
        class: `shade-${Math.max(0, shade(value))}`,
        x: left + column * wide,
        y: bottom - (row + 1) * tall,
        width: wide + 0.5,
        height: tall + 0.5,
        onpointerenter: () =>
          fill(readout, `${duration(times[row])}  ·  ${spaces[column].toExponential(1)} per bit  ·  ${rate(value)}`),
      });
    const rows = times.map(
      (scale, row) =>
        row % 4 === 0 &&
        svg("text", { x: left - 7, y: bottom - (row + 0.5) * tall + 4, "text-anchor": "end" }, duration(scale)),
    );
    const [first, last] = [spaces[0], spaces[spaces.length - 1]].map(Math.log10);
    const decades = Array.from(
      { length: Math.floor(last) - Math.ceil(first) + 1 },
      (_, index) => Math.ceil(first) + index,
    );
    const columns = decades.map((decade) => {
      const x = left + wide / 2 + ((decade - first) / (last - first)) * (right - left - wide);
      return svg("text", { x, y: bottom + 18, "text-anchor": "middle" }, power(decade));
    });
    const name = svg(
      "text",
      { x: (left + right) / 2, y: 295, "text-anchor": "middle" },
      "Space scale, per bit: stricter to the right",
    );
    const label = `Effective bandwidth, from ${rate(mean)} on long time scales to ${rate(peak)} on short and strict ones`;
    const cells = surface.flatMap((values, row) => values.map((value, column) => cell(value, row, column)));
    return [
      svg("svg", { width, height: 300, role: "img", "aria-label": label }, ...cells, ...rows, ...columns, name),
      readout,
    ];
  });
  return html("figure", {}, html("figcaption", {}, html("span", {}, "Time scale"), legend), plot);
}
