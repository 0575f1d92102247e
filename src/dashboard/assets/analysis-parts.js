// What the analyses share.

/** @typedef {import("./share.js").State} State */
/**
 * @typedef {object} Analysis
 * @property {string} title
 * @property {string} question
 * @property {string} path
 * @property {Record<string, State>} examples
 * @property {(traces: any[]) => State | string} [own] Where the synthetic traces are missing: what takes their place in
 *   the example, or else what the user must add.
 * @property {(traces: any[]) => import("./form.js").Field[]} fields
 * @property {(state: State) => object} body
 * @property {(body: any) => object[]} [others] Further requests, whose replies join the first as `others`.
 * @property {(reply: any, state: State) => Node[]} show
 * @property {(reply: any) => import("./share.js").Sheet} sheet
 */

/** @type {(text?: string) => string[]} */
export const parts = (text = "") =>
  text
    .split(/[,;]/)
    .map((part) => part.trim())
    .filter(Boolean);
/** @type {(point: any) => (number | null)[]} */
export const cells = ({ estimate, interval }) => [estimate, interval.low, interval.high];
/** @type {(reply: any) => import("./share.js").Sheet} */
export const tailSheet = ({ points }) => [
  ["threshold", "estimate", "low", "high"],
  ...points.map((/** @type {any} */ point) => [point.threshold, ...cells(point)]),
];
