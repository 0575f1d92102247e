// The analysis of cell delay.

import { parts, tailSheet } from "./analysis-parts.js";
import { banded, lineChart } from "./chart.js";
import { badge, card, table, warnings } from "./dom.js";
import { chance, count, number, range } from "./format.js";

/** @typedef {import("./analysis-parts.js").Analysis} Analysis */
/** @typedef {import("./share.js").State} State */

/** @type {(...values: (number | "")[]) => State} */
const cellClass = (...values) =>
  Object.fromEntries(
    ["sources", "load", "burst", "priority", "weight"].map((key, index) => [key, String(values[index] ?? "")]),
  );

/** @type {Analysis} */
export const cellDelay = {
  title: "Cell delay",
  question: "How likely is a long delay through slotted queues?",
  path: "/estimate/cell-delay",
  examples: {
    Multiplexer: {
      classes: [cellClass(24, 0.15, 3)],
      stages: "1",
      places: "64",
      ports: "1",
      thresholds: "5, 10, 20, 30, 40, 50, 60",
      relative_error: "0.1",
    },
    Switch: {
      classes: [cellClass(8, 0.3, 3, "", 0.6), cellClass(8, 0.4, 20, "", 0.4), cellClass(8, 0.2, "", 1)],
      stages: "1",
      places: "16384",
      ports: "4",
      thresholds: "25, 50, 100, 150, 200, 250, 300",
      relative_error: "0.3",
    },
    Tandem: {
      classes: [cellClass(1, 0.1, 10), cellClass(7, 0.4, 10)],
      stages: "2",
      places: "500",
      ports: "1",
      thresholds: "50, 100, 200, 300, 400, 450",
      relative_error: "0.3",
    },
  },
  fields: () => [
    {
      key: "classes",
      label: "Classes: the first is measured, and passes every stage",
      add: "Add a class",
      columns: ["Sources", "Load", "Burst", "Priority", "Weight"].map((label) => ({ key: label.toLowerCase(), label })),
    },
    { key: "stages", label: "Stages", whole: true },
    { key: "places", label: "Places", whole: true },
    { key: "ports", label: "Ports", whole: true },
    { key: "relative_error", label: "Relative error" },
    { key: "thresholds", label: "Delays, in slots", wide: true },
  ],
  body({ classes, stages, places, ports, thresholds, relative_error }) {
    const all = classes.map((/** @type {State} */ row) =>
      Object.fromEntries(Object.entries(row).map(([key, cell]) => [key, number(cell)])),
    );
    const stage = (/** @type {unknown} */ _, /** @type {number} */ index) => ({
      places: number(places),
      ports: number(ports),
      classes: all.slice(index && 1),
    });
    return {
      stages: Array.from({ length: Math.min(Number(stages), 33) }, stage),
      thresholds: parts(thresholds).map(number),
      relative_error: number(relative_error),
    };
  },
  show: ({ points, occupancy, warnings: notes }) => [
    card(
      "Delay",
      warnings(notes),
      lineChart({
        series: [banded("chance", points, "threshold")],
        x: ["Delay, in slots", count],
        y: ["Chance of a longer delay", chance],
        log: true,
      }),
    ),
    card(
      null,
      table(
        ["Delay above", "Chance", "Interval"],
        points.map((/** @type {any} */ point) => [
          count(point.threshold),
          point.reached ? chance(point.estimate) : badge("never reached", "warn"),
          range(point.interval),
        ]),
      ),
    ),
    card(
      "The first stage's occupancy",
      lineChart({
        series: [
          banded(
            "chance",
            occupancy[0].filter((/** @type {any} */ point) => point.interval.low > 0.3 * point.estimate),
            "threshold",
          ),
        ],
        x: ["Cells", count],
        y: ["Chance of more", chance],
        log: true,
      }),
    ),
  ],
  sheet: tailSheet,
};
