// Each analysis: its fields, its worked examples, its request, and how its reply is shown.

import { cells, parts, tailSheet } from "./analysis-parts.js";
import { cellDelay } from "./cell-delay.js";
import { banded, lineChart } from "./chart.js";
import { card, hint, table, tile, tiles, warnings } from "./dom.js";
import { choices, streamsField, TARGET, traceField } from "./form.js";
import { chance, count, number, percent, range, rateText, risk, roundRate, share, time } from "./format.js";
import { intervals } from "./intervals.js";

/** @typedef {import("./share.js").State} State */
/** @typedef {import("./analysis-parts.js").Analysis} Analysis */

/** @type {(rows: State[]) => object[]} */
const streams = (rows) => rows.map(({ trace, count }) => ({ trace, count: number(count) }));
/** @type {(value: number | null) => string} */
const wait = (value) => (value == null ? "–" : time(value));

/** @type {(traces: any[]) => any[]} */
const firstTwo = (traces) => [traces[0], traces[1] ?? traces[0]];
/** @type {(text: string) => [number, string]} */
const numberAndUnit = (text) => [parseFloat(text), text.replace(/^\s*[\d.]+(e[+-]?\d+)?/i, "")];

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
  own(traces) {
    const two = firstTwo(traces);
    return {
      sources: two.map(({ name }) => ({ trace: name })),
      capacity: roundRate(40 * (two[0].mean_rate + two[1].mean_rate)),
    };
  },
  fields: (traces) => [
    { key: "sources", label: "The two kinds", columns: [traceField(traces)] },
    CAPACITY,
    BUFFER,
    TARGET,
    { key: "confirm", label: "Simulate too", options: choices(["yes", "no"]) },
  ],
  body: ({ sources, capacity, buffer, target, confirm }) => ({
    sources,
    capacity: rateText(capacity),
    buffer,
    target: share(target),
    confirm: confirm === "yes",
  }),
  show({ points, approximation, warnings: notes }, { sources }) {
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
        warnings(notes),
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
  own(traces) {
    const two = firstTwo(traces);
    const [east, west] = two.map((trace) => 20 * trace.mean_rate);
    const link = (/** @type {string} */ name, /** @type {number} */ capacity) => ({
      name,
      capacity: roundRate(capacity),
      buffer: "20 ms",
    });
    return {
      links: [link("east", 1.5 * east), link("west", 1.5 * west), link("core", 1.35 * (east + west))],
      flows: ["east", "west"].map((first, index) => ({ trace: two[index].name, count: "20", route: `${first}, core` })),
    };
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
    links: links.map((/** @type {State} */ link) => ({ ...link, capacity: rateText(link.capacity) })),
    flows: flows.map((/** @type {State} */ { trace, count, route }) => ({
      trace,
      count: number(count),
      route: parts(route),
    })),
  }),
  show: (reply) => [
    tiles(
      tile(
        "Lost in all",
        risk(reply),
        range(reply.interval),
        reply.warnings.filter((/** @type {string} */ text) => !text.startsWith("link ")),
      ),
      tile("Bottleneck", reply.bottleneck ?? "None", "it loses the most bits"),
    ),
    card(
      "Loss by link",
      intervals(reply.links),
      warnings(reply.warnings.filter((/** @type {string} */ text) => text.startsWith("link "))),
    ),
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
  examples: {
    "A LAN on a slow link": {
      trace: "synthetic-lan",
      queue: "link",
      capacity: "2.5 Mbit/s",
      buffer: "40 ms",
      service_rate: "1500",
      places: "20",
      method: "auto",
    },
    "A server of packets": { trace: "synthetic-lan", queue: "server", service_rate: "1500", places: "20" },
  },
  own(traces) {
    const trace = traces.find(({ kind }) => kind === "packets");
    return trace
      ? { trace: trace.name, capacity: roundRate(2 * trace.mean_rate) }
      : "a trace of packets, such as a capture";
  },
  fields: (traces) => [
    traceField(traces.filter(({ kind }) => kind === "packets")),
    {
      key: "queue",
      label: "The queue",
      wide: true,
      options: [
        ["link", "A link, with its rate and buffer"],
        ["server", "A server with random service times"],
      ],
    },
    ...[CAPACITY, BUFFER].map((field) => ({ ...field, when: (/** @type {State} */ { queue }) => queue === "link" })),
    { key: "service_rate", label: "Packets served a second", when: ({ queue }) => queue !== "link" },
    { key: "places", label: "Places", whole: true, when: ({ queue }) => queue !== "link" },
    {
      key: "method",
      label: "Method",
      options: choices(["auto", "exact", "model_less", "direct"]),
      when: ({ queue }) => queue !== "link",
    },
  ],
  body: ({ trace, queue, capacity, buffer, service_rate, places, method }) =>
    queue === "link"
      ? { trace, capacity: rateText(capacity), buffer }
      : { trace, service_rate: number(service_rate), places: number(places), method },
  // Smaller queues lose more, so they are quick to add for the plot.
  others(body) {
    const shares = [1, 2, 3, 4, 5, 6, 7].map((eighths) => eighths / 8);
    if (body.buffer) {
      const [size, unit] = numberAndUnit(body.buffer);
      return shares.map((part) => ({ ...body, buffer: `${part * size}${unit}` }));
    }
    const smaller = new Set(shares.map((part) => Math.ceil(part * body.places)));
    return [...smaller].filter((places) => places < body.places).map((places) => ({ ...body, places }));
  },
  show(reply) {
    const { load, packets } = reply.diagnostics;
    const points = [...reply.others, reply].map((each) => ({
      ...each,
      size: each.asked.places ?? parseFloat(each.asked.buffer),
    }));
    const size = reply.asked.buffer ? `Buffer, in ${numberAndUnit(reply.asked.buffer)[1].trim() || "bit"}` : "Places";
    return [
      tiles(
        tile(
          "Packet loss",
          risk(reply),
          reply.stopped === "exact" ? "exact for this trace" : range(reply.interval),
          reply.warnings,
        ),
        tile("Load", percent(load), `${count(packets)} packets`),
      ),
      card(
        "Loss against the queue's size",
        lineChart({
          series: [banded("loss", points, "size")],
          x: [size, count],
          y: ["Share of packets lost", chance],
          log: true,
        }),
      ),
    ];
  },
  sheet: (reply) => [
    [reply.asked.buffer ? "buffer" : "places", "estimate", "low", "high"],
    ...[...reply.others, reply].map((each) => [each.asked.places ?? each.asked.buffer, ...cells(each)]),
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
  own(traces) {
    const [front, back] = firstTwo(traces);
    return {
      foreground: [{ trace: front.name, count: "1" }],
      background: [{ trace: back.name, count: "25" }],
      capacity: roundRate(1.5 * (front.mean_rate + 25 * back.mean_rate)),
      method: "auto",
    };
  },
  fields: (traces) => [
    streamsField(traces, "foreground", "Foreground"),
    streamsField(traces, "background", "Background"),
    CAPACITY,
    { ...BUFFER, example: "unlimited" },
    { key: "method", label: "Method", options: choices(["auto", "hybrid", "packet_event"]) },
  ],
  body: ({ foreground, background, capacity, buffer, method }) => ({
    foreground: streams(foreground),
    background: streams(background),
    capacity: rateText(capacity),
    buffer: buffer || undefined,
    method,
  }),
  show: ({ points, mean, jitter, quantiles, drop_rate: drops, warnings: notes }) => [
    tiles(
      tile("Mean wait", wait(mean.estimate)),
      tile("Jitter", wait(jitter), "standard deviation"),
      tile("Dropped", risk(drops)),
    ),
    card(
      "The tail",
      warnings(notes),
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

/** @type {Record<string, Analysis>} */
export const ANALYSES = {
  region,
  network,
  "packet-loss": packetLoss,
  "waiting-time": waiting,
  "cell-delay": cellDelay,
};
