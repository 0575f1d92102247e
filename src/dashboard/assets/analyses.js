// Each analysis: its fields, its worked examples, its request, and how its reply is shown.

import { banded, lineChart } from "./chart.js";
import { badge, card, hint, table, tile, tiles } from "./dom.js";
import { choices, streamsField, traceField } from "./form.js";
import { chance, count, number, percent, range, risk, time } from "./format.js";
import { intervals } from "./intervals.js";

/** @typedef {import("./share.js").State} State */
/**
 * @typedef {object} Analysis
 * @property {string} title
 * @property {string} question
 * @property {string} path
 * @property {Record<string, State>} examples
 * @property {(traces: any[]) => import("./form.js").Field[]} fields
 * @property {(state: State) => object} body
 * @property {(body: any) => object[]} [others] Further requests, whose replies join the first as `others`.
 * @property {(reply: any, state: State) => Node[]} show
 * @property {(reply: any) => import("./share.js").Sheet} sheet
 */

/** @type {(rows: State[]) => object[]} */
const streams = (rows) => rows.map(({ trace, count }) => ({ trace, count: number(count) }));
/** @type {(text?: string) => string[]} */
const parts = (text = "") =>
  text
    .split(/[,;]/)
    .map((part) => part.trim())
    .filter(Boolean);
/** @type {(point: any) => (number | null)[]} */
const cells = ({ estimate, interval }) => [estimate, interval.low, interval.high];
/** @type {(reply: any) => import("./share.js").Sheet} */
const tailSheet = ({ points }) => [
  ["threshold", "estimate", "low", "high"],
  ...points.map((/** @type {any} */ point) => [point.threshold, ...cells(point)]),
];
/** @type {(value: number | null) => string} */
const wait = (value) => (value == null ? "–" : time(value));

const CAPACITY = { key: "capacity", label: "Capacity", example: "100 Mbit/s" };
const BUFFER = { key: "buffer", label: "Buffer", example: "50 ms" };

/** @type {Analysis} */
const region = {
  title: "Admissible region",
  question: "Which mixes of two kinds of stream fit a link?",
  path: "/analysis/admissible-region",
  examples: {
    "Films and sport": {
      sources: [{ trace: "synthetic-movie" }, { trace: "synthetic-sport" }],
      capacity: "200 Mbit/s",
      buffer: "50 ms",
      target: "1e-6",
      confirm: "yes",
    },
  },
  fields: (traces) => [
    { key: "sources", label: "The two kinds", columns: [traceField(traces)] },
    CAPACITY,
    BUFFER,
    { key: "target", label: "Target" },
    { key: "confirm", label: "Simulate too", options: choices(["yes", "no"]) },
  ],
  body: ({ sources, capacity, buffer, target, confirm }) => ({
    sources,
    capacity,
    buffer,
    target: number(target),
    confirm: confirm === "yes",
  }),
  show({ points, approximation }, { sources }) {
    const line = (/** @type {string} */ key) =>
      points.map((/** @type {any} */ point) => ({ x: point.first, y: point[key] ?? null }));
    /** @type {import("./chart.js").Series[]} */
    const series = [
      { name: "approximation", points: line("second"), style: "area" },
      { name: "simulation", points: line("confirmed"), style: "dots" },
      { name: "by mean rate", points: line("by_mean_rate"), style: "dashed" },
      { name: "by peak rate", points: line("by_peak_rate"), style: "dashed" },
    ];
    return [
      card(
        "Mixes under the line fit",
        lineChart({
          series,
          x: [`Streams of ${sources[0].trace}`, count],
          y: [`Streams of ${sources[1].trace}`, count],
        }),
        hint(approximation),
      ),
    ];
  },
  sheet({ points }) {
    const keys = ["first", "second", "confirmed", "by_peak_rate", "by_mean_rate"];
    return [keys, ...points.map((/** @type {any} */ point) => keys.map((key) => point[key]))];
  },
};

/** @type {Analysis} */
const network = {
  title: "Network loss",
  question: "What does each link and each flow lose?",
  path: "/estimate/network",
  examples: {
    "Two access links and a core": {
      links: [
        { name: "east", capacity: "58 Mbit/s", buffer: "20 ms" },
        { name: "west", capacity: "64 Mbit/s", buffer: "20 ms" },
        { name: "core", capacity: "112 Mbit/s", buffer: "20 ms" },
      ],
      flows: [
        { trace: "synthetic-movie", count: "20", route: "east, core" },
        { trace: "synthetic-sport", count: "10", route: "west, core" },
      ],
    },
  },
  fields: (traces) => [
    {
      key: "links",
      label: "Links",
      add: "Add a link",
      columns: [{ key: "name", label: "Name" }, { ...CAPACITY, wide: true }, BUFFER],
    },
    {
      key: "flows",
      label: "Flows",
      add: "Add a flow",
      columns: [
        traceField(traces),
        { key: "count", label: "Streams", whole: true },
        { key: "route", label: "Route", wide: true },
      ],
    },
  ],
  body: ({ links, flows }) => ({
    links,
    flows: flows.map((/** @type {State} */ { trace, count, route }) => ({
      trace,
      count: number(count),
      route: parts(route),
    })),
  }),
  show: (reply) => [
    tiles(
      tile("Lost in all", risk(reply), range(reply.interval)),
      tile("Bottleneck", reply.bottleneck ?? "None", "it loses the most bits"),
    ),
    card("Loss by link", intervals(reply.links)),
    card("Loss by flow", intervals(reply.flows), hint(reply.assumption)),
  ],
  sheet: (reply) => [
    ["part", "name", "estimate", "low", "high"],
    ["all", "", ...cells(reply)],
    ...["link", "flow"].flatMap((part) =>
      reply[`${part}s`].map((/** @type {any} */ each) => [part, each.name, ...cells(each)]),
    ),
  ],
};

/** @type {Analysis} */
const packetLoss = {
  title: "Packet loss",
  question: "What share of a packet trace does a queue lose?",
  path: "/estimate/packet-loss",
  examples: { "A busy LAN": { trace: "synthetic-lan", service_rate: "1500", places: "20", method: "auto" } },
  fields: (traces) => [
    traceField(traces.filter(({ kind }) => kind === "packets")),
    { key: "service_rate", label: "Packets served a second" },
    { key: "places", label: "Places", whole: true },
    { key: "method", label: "Method", options: choices(["auto", "exact", "model_less", "direct"]) },
  ],
  body: ({ trace, service_rate, places, method }) => ({
    trace,
    service_rate: number(service_rate),
    places: number(places),
    method,
  }),
  // Smaller queues lose more, so they are quick to add for the plot.
  others: (body) =>
    [...new Set([1, 2, 3, 4, 5, 6, 7].map((eighth) => Math.ceil((body.places * eighth) / 8)))]
      .filter((places) => places < body.places)
      .map((places) => ({ ...body, places })),
  show(reply) {
    const { load, packets } = reply.diagnostics;
    const points = [...reply.others, reply].map((each) => ({ ...each, places: each.asked.places }));
    return [
      tiles(
        tile("Packet loss", risk(reply), reply.stopped === "exact" ? "exact for this trace" : range(reply.interval)),
        tile("Load", percent(load), `${count(packets)} packets`),
      ),
      card(
        "Loss against the queue's size",
        lineChart({
          series: [banded("loss", points, "places")],
          x: ["Places", count],
          y: ["Share of packets lost", chance],
          log: true,
        }),
      ),
    ];
  },
  sheet: (reply) => [
    ["places", "estimate", "low", "high"],
    ...[...reply.others, reply].map((each) => [each.asked.places, ...cells(each)]),
  ],
};

/** @type {Analysis} */
const waiting = {
  title: "Waiting time",
  question: "How long do your packets wait behind other traffic?",
  path: "/estimate/waiting-time",
  examples: {
    "Calls behind LAN traffic": {
      foreground: [{ trace: "synthetic-call", count: "3" }],
      background: [{ trace: "synthetic-lan", count: "25" }],
      capacity: "100 Mbit/s",
      buffer: "",
      method: "hybrid",
    },
  },
  fields: (traces) => [
    streamsField(traces, "foreground", "Foreground"),
    streamsField(traces, "background", "Background"),
    CAPACITY,
    { ...BUFFER, example: "unlimited" },
    { key: "method", label: "Method", options: choices(["hybrid", "packet_event"]) },
  ],
  body: ({ foreground, background, capacity, buffer, method }) => ({
    foreground: streams(foreground),
    background: streams(background),
    capacity,
    buffer: buffer || undefined,
    method,
  }),
  show: ({ points, mean, jitter, quantiles, drop_rate: drops }) => [
    tiles(
      tile("Mean wait", wait(mean.estimate)),
      tile("Jitter", wait(jitter), "standard deviation"),
      tile("Dropped", risk(drops)),
    ),
    card(
      "The tail",
      lineChart({
        series: [banded("chance", points, "threshold")],
        x: ["Wait", time],
        y: ["Chance of a longer wait", chance],
        log: true,
      }),
    ),
    card(
      "Quantiles",
      table(
        ["Packets", "Wait at most"],
        quantiles.map((/** @type {any} */ quantile) => [percent(quantile.probability), wait(quantile.wait)]),
      ),
    ),
  ],
  sheet: tailSheet,
};

/** @type {(...values: (number | "")[]) => State} */
const cellClass = (...values) =>
  Object.fromEntries(
    ["sources", "load", "burst", "priority", "weight"].map((key, index) => [key, String(values[index] ?? "")]),
  );

/** @type {Analysis} */
const cellDelay = {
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
  show: ({ points, occupancy }) => [
    card(
      "Delay",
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

/** @type {Record<string, Analysis>} */
export const ANALYSES = {
  region,
  network,
  "packet-loss": packetLoss,
  "waiting-time": waiting,
  "cell-delay": cellDelay,
};
