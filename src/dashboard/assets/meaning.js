// What a probability comes to in everyday terms.

const MINUTE = 60;
const HOUR = 3600;
const DAY = 86_400;
const YEAR = 365.25 * DAY;
const MONTH = YEAR / 12;
/** Beyond this many years, a number tells a reader nothing more. */
const NEVER = 1e4;

/** @type {(value: number) => number} */
const rounded = (value) => Number(value.toPrecision(value < 10 ? 1 : 2));

/** @type {(amount: number, unit: string) => string} */
const some = (amount, unit) => `${rounded(amount).toLocaleString("en-US")} ${unit}${rounded(amount) === 1 ? "" : "s"}`;

/** @type {(seconds: number) => string} */
const span = (seconds) =>
  seconds >= 2 * HOUR
    ? some(seconds / HOUR, "hour")
    : seconds >= 2 * MINUTE
      ? some(seconds / MINUTE, "minute")
      : some(seconds, "second");

/** @type {(share: number) => string} */
function ofTheTime(share) {
  if (share >= 0.95) return "all the time";
  if (share * DAY >= MINUTE) return `about ${span(share * DAY)} a day`;
  if (share * MONTH >= 1) return `about ${span(share * MONTH)} a month`;
  if (share * YEAR >= 1) return `about ${span(share * YEAR)} a year`;
  return `about 1 second in ${some(1 / (share * YEAR), "year")}`;
}

/** @type {(share: number) => string} */
function ofTheBytes(share) {
  if (share >= 0.1) return `about ${Math.round(100 * share)}% of the bytes`;
  const all = Number((1 / share).toPrecision(2)).toLocaleString("en-US", {
    notation: share < 1e-5 ? "compact" : "standard",
    compactDisplay: "long",
  });
  return `about 1 byte in ${all}`;
}

/**
 * Such as "about 3 seconds a month". Loss is a share of the traffic, and the others are shares of the time.
 * @type {(share: number, metric: string) => string}
 */
export function meaning(share, metric) {
  if (share * YEAR * NEVER < 1) return `${share ? "practically " : ""}never, if the link carries only what was counted`;
  return metric === "loss" ? ofTheBytes(share) : ofTheTime(share);
}

/**
 * The same for an answer, which may have only a bound.
 * @type {(answer: {estimate: number | null, interval: import("./format.js").Interval, metric: string}) => string}
 */
export function meaningOf({ estimate, interval, metric }) {
  const text = meaning(estimate || interval.high, metric);
  return estimate ? text : text.replace("about", "at most").replace("all the time", "unknown");
}
