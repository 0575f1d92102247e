// How streams are sent, asked in plain words.

import { json } from "./api.js";
import { number, rate, rateText, time } from "./format.js";

/** @typedef {import("./share.js").State} State */

export const UNSAID = {
  transport: "",
  overhead: "",
  viewing: "",
  within: "10 min",
  channel: "",
  keys: "",
  interval: "2 s",
  pacing: "",
  line: "1 Gbit/s",
  extent: "",
};

/** @type {[string, string][]} */
export const TRANSPORTS = [
  ["hls_ts", "HLS, with segments of MPEG-TS"],
  ["hls_fmp4", "HLS or DASH, with segments of MP4"],
  ["rtmp", "RTMP"],
  ["rtp", "RTP, as cameras and calls use"],
  ["ts_udp", "MPEG-TS over UDP"],
  ["ts_rtp", "MPEG-TS over RTP"],
  ["srt", "SRT"],
  ["none", "Count the trace as it is"],
];

/**
 * Gives a function from a transport to the metric, the buffer and the target that suit it, if any do.
 * @type {(signal?: AbortSignal) => Promise<(transport: string) => State>}
 */
export async function deliveries(signal) {
  /** @type {any[]} */
  const all = await json({ path: "/assets/deliveries.json" }, signal);
  return (transport) => {
    const own = all.find(({ transports }) => transports.includes(transport));
    return own ? { metric: own.metric, buffer: own.delay ?? own.buffer, target: own.target.toExponential() } : {};
  };
}

/** @type {Record<string, string>} The form's field for each of the API's. */
const FIELDS = { line_rate: "line", spread: "within", sample: "extent", channel: "channel", key_clock: "interval" };

/**
 * `unsaid` is the text of the choice that leaves a question open.
 * @type {(unsaid: string) => import("./form.js").Field[]}
 */
export const senderFields = (unsaid) => [
  { key: "transport", label: "How is it delivered?", wide: true, options: [["", unsaid], ...TRANSPORTS] },
  {
    key: "viewing",
    label: "Live or on demand?",
    wide: true,
    options: [
      ["", unsaid],
      ["demand", "On demand: all are elsewhere"],
      ["live", "Live: all see the same moment"],
      ["together", "Viewers start at about one time"],
    ],
  },
  { key: "within", label: "They start within", wide: true, when: ({ viewing }) => viewing === "together" },
  {
    key: "channel",
    label: "A rendition of the channel",
    example: "A name, such as news",
    wide: true,
    when: ({ viewing, channel }) => viewing === "live" || viewing === "together" || channel !== "",
  },
  {
    key: "keys",
    label: "Key frames on one clock?",
    wide: true,
    options: [
      ["", unsaid],
      ["none", "No: each encoder has its own timing"],
      ["clock", "Yes: all send them at one moment"],
    ],
  },
  { key: "interval", label: "Time between key frames", wide: true, when: ({ keys }) => keys === "clock" },
  {
    key: "pacing",
    label: "Paced or not?",
    wide: true,
    options: [
      ["", unsaid],
      ["paced", "Paced: a frame is spread over its time"],
      ["bursts", "Not paced: a frame leaves in one burst"],
      ["at_once", "At once: a frame is queued whole"],
    ],
  },
  { key: "line", label: "Each stream's line rate", wide: true, when: ({ pacing }) => pacing === "bursts" },
  {
    key: "extent",
    label: "Whole or a sample?",
    wide: true,
    options: [
      ["", unsaid],
      ["whole", "The trace is all that will be sent"],
      ["sample", "It is a sample: add a margin"],
    ],
  },
  { key: "overhead", label: "Further overhead", example: "10% for repair or a tunnel", wide: true },
];

/**
 * The API's fields. Null where a question is left open.
 * @type {(state: State) => Record<string, string | number | boolean | null>}
 */
export function sending({ transport, overhead, viewing, within, channel, keys, interval, pacing, line, extent }) {
  /** @type {Record<string, string>} */
  const spreads = { demand: "independent", live: "0", together: within };
  return {
    transport: transport || null,
    overhead: number(overhead) ?? null,
    spread: Object.hasOwn(spreads, viewing) ? spreads[viewing] : null,
    channel: channel.trim() || null,
    key_clock: keys === "clock" ? interval : keys || null,
    line_rate: pacing === "bursts" ? rateText(line) : pacing || null,
    sample: extent ? extent === "sample" : null,
  };
}

/**
 * The answers that a trace has stored.
 * @type {(trace: any) => State}
 */
export function answersOf({ transport, overhead, spread, channel, key_clock: clock, line_rate: line, sample }) {
  const state = { ...UNSAID, transport: transport ?? "", overhead: String(overhead ?? ""), channel: channel ?? "" };
  if (spread != null) state.viewing = spread === "independent" ? "demand" : spread === 0 ? "live" : "together";
  if (state.viewing === "together") state.within = time(spread);
  if (clock != null) state.keys = clock === "none" ? "none" : "clock";
  if (state.keys === "clock") state.interval = time(clock);
  if (line != null) state.pacing = typeof line === "string" ? line : "bursts";
  if (state.pacing === "bursts") state.line = rate(line);
  if (sample != null) state.extent = sample ? "sample" : "whole";
  return state;
}

/**
 * The form's field for one of the API's, such as `sources[1].spread`.
 * @type {(path: string) => string}
 */
export function senderPath(path) {
  const name = path.slice(path.lastIndexOf(".") + 1);
  return Object.hasOwn(FIELDS, name) ? FIELDS[name] : path;
}
