// Quantities as people write them.

/** @typedef {(value: number) => string} Format */
/** @typedef {{low: number, high: number, confidence: number}} Interval */

/** @type {(steps: [number, string][], digits?: number) => Format} */
const scaled =
  (steps, digits = 4) =>
  (value) => {
    const fits = steps.find(([size]) => Math.abs(value) >= size * 0.99995 || (value === 0 && size === 1));
    const [size, unit] = fits ?? steps[steps.length - 1];
    return `${Number((value / size).toPrecision(digits))} ${unit}`;
  };

/** @type {(unit: string) => [number, string][]} */
const decimal = (unit) => ["T", "G", "M", "k", ""].map((prefix, step) => [1000 ** (4 - step), prefix + unit]);

export const rate = scaled(decimal("bit/s"));
export const bits = scaled(decimal("bit"));
export const time = scaled(
  [
    [1, "s"],
    [1e-3, "ms"],
    [1e-6, "µs"],
    [1e-9, "ns"],
  ],
  3,
);

/** @type {Format} */
export function duration(seconds) {
  /** Each unit is used from its own least count on. @type {[number, number, string][]} */
  const units = [
    [86_400, 3, "d"],
    [3600, 2, "h"],
    [60, 5, "min"],
  ];
  const unit = units.find(([size, least]) => seconds >= size * least);
  return unit ? `${Number((seconds / unit[0]).toPrecision(3))} ${unit[2]}` : time(seconds);
}

/** @type {Format} */
export const roundRate = (value) => rate(Number(value.toPrecision(2)));

/** @type {Format} */
export const count = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 });

/** @type {Format} */
export const percent = (share) =>
  `${share >= 1 ? count(Math.ceil(100 * share - 1e-9)) : Number((100 * share).toPrecision(share > 0.99 ? 5 : 2))}%`;

/** @type {Format} */
export const power = (exponent) =>
  `10${String(exponent).replace(/./g, (char) => "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"["0123456789-".indexOf(char)])}`;

/** @type {(value: number | null | undefined) => string} */
export function chance(value) {
  if (value == null) return "–";
  if (value === 0 || value >= 0.01) return String(Number(value.toPrecision(2)));
  const [mantissa, exponent] = value.toExponential(1).split("e");
  return `${mantissa}\u00a0×\u00a0${power(Number(exponent))}`;
}

/** @type {(interval: Interval) => string} */
export const range = ({ low, high }) => `${chance(low)} to ${chance(high)}`;

/**
 * An estimate, or its bound where nothing was seen.
 * @type {(answer: {estimate: number | null, interval: Interval}) => string}
 */
export const risk = ({ estimate, interval }) =>
  estimate || interval.high === 0 ? chance(estimate) : `below ${chance(interval.high)}`;

/**
 * The time of day, with the date unless it is today.
 * @type {Format}
 */
export function moment(seconds) {
  const date = new Date(1000 * seconds);
  const day = date.toDateString() === new Date().toDateString() ? "" : `${date.toLocaleDateString()} `;
  return day + date.toLocaleTimeString([], { hour12: false });
}

/**
 * `60M` is 60 Mbit/s.
 * @type {(text: string) => string}
 */
export const rateText = (text) => text.replace(/^\s*([\d.]+\s*[kmgt])\s*$/i, "$1bit/s");

/**
 * A number for a field that takes one, such as 1e-6 or 0,5. Other text is sent as it is, and the service names the fault.
 * @type {(text: string | undefined) => number | string | undefined}
 */
export function number(text = "") {
  if (!text.trim()) return undefined;
  const value = Number(text.replace(/^0,/, "0.").replace(/%$/, "e-2"));
  return Number.isFinite(value) ? value : text;
}

/**
 * A target. A percentage above 50 is the share that is free of trouble, as service levels are written.
 * @type {(text: string) => number | string | undefined}
 */
export function share(text) {
  const value = number(text.replace(/\s+/g, ""));
  return typeof value === "number" && value > 0.5 && text.includes("%") ? Number((1 - value).toPrecision(6)) : value;
}

/** The dashboard's control for each of the API's fields. @type {Record<string, string>} */
const CONTROLS = {
  transport: "How is it delivered?",
  spread: "Live or on demand?",
  line_rate: "Paced or not?",
  key_clock: "Key frames on one clock?",
  sample: "Whole or a sample?",
  channel: "A rendition of the channel",
  overhead: "Further overhead",
  port_rate: "Server's port",
  port_buffer: "Port's buffer",
  other_traffic: "Other traffic",
  max_load: "Highest mean load",
  audio: "A film's audio",
  holds: "Of MPEG-TS, count",
};

/**
 * A warning of the API, with the controls for the fields that it names. A plain word is a field only after "set".
 * @type {(text: string) => string}
 */
export const withControls = (text) =>
  text.replace(/\b(?:(?<=set )[a-z]+|[a-z]+_[a-z]+)\b/g, (word) =>
    Object.hasOwn(CONTROLS, word) ? `${word} (“${CONTROLS[word]}”)` : word,
  );
