// How streams are sent, asked in plain words.

import { rate, rateText, time } from "./format.js";

/** @typedef {import("./share.js").State} State */

export const UNSAID = { viewing: "", within: "10 min", pacing: "", line: "1 Gbit/s", extent: "" };

/**
 * `unsaid` is the text of the choice that leaves a question open.
 * @type {(unsaid: string) => import("./form.js").Field[]}
 */
export const senderFields = (unsaid) => [
  {
    key: "viewing",
    label: "Live or on demand?",
    wide: true,
    options: [
      ["", unsaid],
      ["demand", "On demand: each viewer is elsewhere"],
      ["live", "Live: all see the same moment"],
      ["together", "Viewers start at about one time"],
    ],
  },
  { key: "within", label: "They start within", wide: true, when: ({ viewing }) => viewing === "together" },
  {
    key: "pacing",
    label: "Paced or not?",
    wide: true,
    options: [
      ["", unsaid],
      ["paced", "Paced: a frame is spread over its time"],
      ["bursts", "Not paced: a frame leaves in one burst"],
    ],
  },
  { key: "line", label: "The server's port speed", wide: true, when: ({ pacing }) => pacing === "bursts" },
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
];

/**
 * The API's fields. Null where a question is left open.
 * @type {(state: State) => {spread: string | null, line_rate: string | null, sample: boolean | null}}
 */
export function sending({ viewing, within, pacing, line, extent }) {
  /** @type {Record<string, string>} */
  const spreads = { demand: "independent", live: "0", together: within };
  return {
    spread: Object.hasOwn(spreads, viewing) ? spreads[viewing] : null,
    line_rate: pacing === "bursts" ? rateText(line) : pacing === "paced" ? "paced" : null,
    sample: extent ? extent === "sample" : null,
  };
}

/**
 * The answers that a trace has stored.
 * @type {(trace: any) => State}
 */
export function answersOf({ spread, line_rate: line, sample }) {
  const state = { ...UNSAID };
  if (spread != null) state.viewing = spread === "independent" ? "demand" : spread === 0 ? "live" : "together";
  if (state.viewing === "together") state.within = time(spread);
  if (line != null) state.pacing = line === "paced" ? "paced" : "bursts";
  if (state.pacing === "bursts") state.line = rate(line);
  if (sample != null) state.extent = sample ? "sample" : "whole";
  return state;
}

/**
 * The form's field for one of the API's, such as `sources[1].spread`.
 * @type {(path: string) => string}
 */
export const senderPath = (path) =>
  path.endsWith("line_rate") ? "line" : path.endsWith("spread") ? "within" : path.endsWith("sample") ? "extent" : path;
