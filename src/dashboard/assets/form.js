// Forms from descriptions. A field's key is the API's name for it, so that an error finds its place.

import { Problem } from "./api.js";
import { button, fill, html } from "./dom.js";
import { number, rateText } from "./format.js";

/** @typedef {import("./share.js").State} State */
/**
 * @typedef {object} Field
 * @property {string} key
 * @property {string} label
 * @property {string} [example] Shown while it is empty.
 * @property {[string, string][]} [options] Values, with their texts.
 * @property {boolean} [whole]
 * @property {boolean} [wide]
 * @property {(state: State) => boolean} [when] It is shown only then.
 * @property {Field[]} [columns] Makes it a list of rows.
 * @property {string} [add] The text of the button that adds a row. Without it the rows are fixed.
 */

let serial = 0;

/** @type {(names: string[]) => [string, string][]} */
export const choices = (names) => names.map((name) => [name, name.replaceAll("_", " ") || "as detected"]);

/** @type {(traces: {name: string}[], key?: string) => Field} */
export const traceField = (traces, key = "trace") => ({
  key,
  label: "Trace",
  wide: true,
  options: traces.map(({ name }) => [name, name]),
});

/** @type {(traces: {name: string}[], key: string, label: string) => Field} */
export const streamsField = (traces, key, label) => ({
  key,
  label,
  add: "Add a trace",
  columns: [traceField(traces), { key: "count", label: "Viewers", whole: true }],
});

/** @type {Field} */
export const METRIC = {
  key: "metric",
  label: "Risk of",
  options: [
    ["overflow", "Overflow"],
    ["loss", "Loss"],
    ["delay", "Delay"],
  ],
};

/** @type {Field} */
export const LEVEL = { key: "buffer", label: "Buffer or delay", example: "2 MB, or 50 ms", wide: true };

/** @type {Field} */
export const TARGET = { key: "target", label: "Target", example: "1e-6, or 99.99%" };

/** What stands around a link. @type {Field[]} */
export const CONDITIONS = [
  { key: "other_traffic", label: "Other traffic", example: "none, or 200M" },
  { key: "port_rate", label: "Server's port", example: "any, or 10G" },
  { key: "port_buffer", label: "Port's buffer", example: "500 ms, or 4 MB" },
  { key: "max_load", label: "Highest mean load", example: "94% over TCP", wide: true },
];

export const NO_CONDITIONS = { other_traffic: "", port_rate: "", port_buffer: "", max_load: "" };

/** @type {(state: State) => State} */
export const conditionsOf = (state) => ({
  other_traffic: rateText(state.other_traffic.trim()) || null,
  port_rate: rateText(state.port_rate.trim()) || null,
  port_buffer: state.port_buffer.trim() || null,
  max_load: number(state.max_load) ?? null,
});

/** @type {(field: Field, state: State, path: string, changed: () => void) => HTMLElement} */
function control({ key, label, example, options, whole, wide }, state, path, changed) {
  const id = `field-${serial++}`;
  const oninput = () => {
    state[key] = input.value;
    changed();
  };
  const shared = { id, name: path, oninput, "aria-describedby": `${id}-error` };
  const value = state[key] ?? "";
  const all = options && (options.some((option) => option[0] === value) ? options : [[value, value], ...options]);
  const input = all
    ? html("select", shared, ...all.map(([value, text]) => html("option", { value }, text)))
    : html("input", {
        ...shared,
        type: whole ? "number" : "text",
        min: whole && 0,
        placeholder: example,
        autocomplete: "off",
        spellcheck: "false",
      });
  input.value = value;
  const error = html("p", { class: "error", id: `${id}-error`, role: "alert" });
  return html(
    "div",
    { class: wide ? "field wide" : "field", "data-field": path },
    html("label", { for: id }, label),
    input,
    error,
  );
}

/** @type {(field: Field, state: State, changed: () => void) => HTMLElement} */
function list({ key, label, columns = [], add }, state, changed) {
  const element = html("fieldset", { "data-field": key });
  /** @type {State[]} */
  const rows = state[key];
  const edit = (/** @type {() => unknown} */ change) => () => {
    change();
    draw();
    /** @type {HTMLElement | null} */ (element.querySelector(".row:last-of-type :is(input, select)"))?.focus();
    changed();
  };
  const row = (/** @type {State} */ cells, /** @type {number} */ index) => {
    const remove = { class: "quiet remove", "aria-label": `Remove row ${index + 1}`, disabled: rows.length === 1 };
    const controls = columns.map((column) => control(column, cells, `${key}[${index}].${column.key}`, changed));
    return html(
      "div",
      { class: "row" },
      ...controls,
      add &&
        button(
          "×",
          edit(() => rows.splice(index, 1)),
          remove,
        ),
    );
  };
  const draw = () =>
    fill(
      element,
      html("legend", {}, label),
      html("div", { class: "rows" }, ...rows.map(row)),
      html("p", { class: "error", role: "alert" }),
      add &&
        button(
          `+ ${add}`,
          edit(() => rows.push({ ...rows.at(-1) })),
          { class: "quiet" },
        ),
    );
  return draw();
}

/** @type {(fields: Field[], state: State, changed?: () => void, submit?: () => unknown) => HTMLFormElement} */
export function form(fields, state, changed = () => {}, submit = changed) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    submit();
  };
  const reveal = () => fields.forEach(({ when }, index) => (controls[index].hidden = when ? !when(state) : false));
  const edited = () => {
    reveal();
    changed();
  };
  const controls = fields.map((field) =>
    field.columns ? list(field, state, edited) : control(field, state, field.key, edited),
  );
  reveal();
  return html(
    "form",
    { class: "form", novalidate: true, onsubmit },
    ...controls,
    html("p", { class: "error general", role: "alert" }),
  );
}

/** @type {(within: Element) => void} */
export function clearErrors(within) {
  within.querySelectorAll(".error").forEach((error) => fill(error));
  within.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
}

/**
 * Shows an error beside the nearest field that it names. `rename` takes the API's path to the form's.
 * @type {(within: Element, error: unknown, rename?: (path: string) => string) => void}
 */
export function showError(within, error, rename = String) {
  if (error instanceof DOMException && error.name === "AbortError") return;
  if (!(error instanceof Problem)) throw error;
  const { field = "", detail } = error.document;
  const path = rename(field);
  const places = [path, path.replace(/\[.*/, "")].map((name) =>
    within.querySelector(`[data-field="${CSS.escape(name)}"]:not([hidden])`),
  );
  const place = places.find(Boolean);
  const input = place?.querySelector(":scope > :is(input, select)");
  input?.setAttribute("aria-invalid", "true");
  place?.closest("details")?.setAttribute("open", "");
  const message = place?.querySelector(":scope > .error") ?? within.querySelector(".general");
  if (message) fill(message, input ? detail.replace(`${field}: `, "") : detail);
}

/**
 * Its button is shown to a token of the scope that it `needs`.
 * @type {(fields: Field[], state: State, action: string, save: () => Promise<void>, needs?: string) => HTMLFormElement}
 */
export function savingForm(fields, state, action, save, needs = "admin") {
  const inputs = form(fields, state, undefined, () => {
    clearErrors(inputs);
    save().catch((error) => showError(inputs, error));
  });
  inputs.append(html("button", { class: "primary", "data-needs": needs }, action));
  return inputs;
}
