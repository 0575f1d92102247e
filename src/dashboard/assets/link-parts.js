// What the list of links and a link's page share.

import { json, pathOf, Problem } from "./api.js";
import { badge, html } from "./dom.js";
import { CONDITIONS, conditionsOf, LEVEL, METRIC, NO_CONDITIONS, savingForm, TARGET } from "./form.js";
import { bits, count, percent, rate, rateText, share, time } from "./format.js";
import { deliveries, senderFields } from "./senders.js";

/** @typedef {import("./share.js").State} State */

/** From this share of what it can admit, a link is worth a look. */
export const NEARLY_FULL = 0.9;

/** @type {import("./form.js").Field[]} */
const SETTINGS = [
  { key: "capacity", label: "Capacity", example: "100M" },
  { ...LEVEL, wide: false },
  METRIC,
  TARGET,
  ...CONDITIONS.map((field) =>
    field.key === "other_traffic" ? { ...field, example: "none, 200M, or measured", wide: true } : field,
  ),
  {
    key: "bounds_only",
    label: "Admit by",
    wide: true,
    options: [
      ["", "Bounds, and samples where those cannot tell"],
      ["true", "Bounds only, which admits fewer"],
    ],
  },
  {
    key: "mode",
    label: "Mode",
    wide: true,
    options: [
      ["enforce", "Enforce: refuse what does not fit"],
      ["shadow", "Shadow: admit all, and only log"],
    ],
  },
];

/** @type {(link: any) => HTMLElement} */
export function standing({ over_target: over, mode, refused, measured }) {
  const state = over
    ? badge("over target", "bad")
    : over === false
      ? badge("within target", "good")
      : badge("not checked yet", "plain");
  return html(
    "span",
    { class: "badges" },
    refused > 0 && badge(mode === "shadow" ? `would refuse ${count(refused)}` : `refused ${count(refused)}`, "bad"),
    (over || !refused) && state,
    measured?.alert && badge("more than is booked", "warn"),
    mode === "shadow" && badge("shadow", "plain"),
  );
}

/** @type {(link: any) => HTMLElement} */
export function gauge({ fullness, over_target: over }) {
  const tone = over ? "bad" : fullness >= NEARLY_FULL ? "warn" : "";
  const bar = html("progress", { class: tone, value: over ? 1 : (fullness ?? 0), "aria-label": "How full it is" });
  return html("span", { class: "gauge" }, bar, html("span", {}, fullness == null ? "–" : percent(fullness)));
}

/** @type {(state: State) => State} */
const settingsOf = ({ capacity, buffer, metric, target, mode, ...rest }) => ({
  capacity: rateText(capacity),
  [metric === "delay" ? "delay" : "buffer"]: buffer,
  metric,
  // An empty target must be refused, and not taken for one that is unchanged.
  target: share(target) ?? 0,
  mode,
  bounds_only: Boolean(rest.bounds_only),
  ...conditionsOf(rest),
});

/** @type {(created: (name: string) => void) => HTMLElement} */
export function newLinkForm(created) {
  const state = {
    name: "",
    transport: "",
    capacity: "100 Mbit/s",
    buffer: "50 ms",
    metric: "overflow",
    target: "1e-6",
    mode: "enforce",
    bounds_only: "",
    ...NO_CONDITIONS,
  };
  const fields = [
    { key: "name", label: "Name", wide: true },
    senderFields("Choose, for settings that suit it")[0],
    ...SETTINGS,
  ];
  const inputs = savingForm(fields, state, "Create the link", async () => {
    const name = state.name.trim();
    if (!name) throw new Problem({ field: "name", detail: "Give the link a name." });
    const call = {
      method: "PUT",
      path: pathOf("links", name),
      body: settingsOf(state),
      headers: { "If-None-Match": "*" },
    };
    await json(call).catch((error) => {
      const isTaken = error instanceof Problem && error.document.code === "precondition_failed";
      throw isTaken ? new Problem({ field: "name", detail: "A link has this name. Open it to change it." }) : error;
    });
    created(name);
  });
  const control = (/** @type {string} */ key) => /** @type {HTMLInputElement} */ (inputs.elements.namedItem(key));
  control("transport").addEventListener("input", async () => {
    const suited = (await deliveries())(state.transport);
    Object.assign(state, suited);
    Object.entries(suited).forEach(([key, value]) => (control(key).value = value));
  });
  return inputs;
}

/**
 * A link's settings, as a form has them.
 * @type {(link: any) => State}
 */
export function stateOf(link) {
  const isRoundTime = Math.abs(Number(link.delay.toPrecision(3)) / link.delay - 1) < 1e-9;
  return {
    capacity: rate(link.capacity),
    buffer: isRoundTime || link.metric === "delay" ? time(link.delay) : bits(link.buffer),
    metric: link.metric,
    target: link.target.toExponential(),
    mode: link.mode,
    bounds_only: link.bounds_only ? "true" : "",
    other_traffic: typeof link.other_traffic === "number" ? rate(link.other_traffic) : (link.other_traffic ?? ""),
    port_rate: link.port_rate ? rate(link.port_rate) : "",
    port_buffer: typeof link.port_buffer === "number" ? bits(link.port_buffer) : (link.port_buffer ?? ""),
    max_load: String(link.max_load ?? ""),
  };
}

/**
 * Sends only what was edited, so the rest keeps every digit, and whatever someone else has set meanwhile.
 * @type {(link: any, saved: () => void) => HTMLElement}
 */
export function editLinkForm(link, saved) {
  const state = stateOf(link);
  let before = settingsOf(state);
  return savingForm(SETTINGS, state, "Save the changes", async () => {
    const now = settingsOf(state);
    const body = Object.fromEntries(Object.entries(now).filter(([key, value]) => value !== before[key]));
    await json({ method: "PATCH", path: pathOf("links", link.name), body });
    before = now;
    saved();
  });
}
