// A view's state in its URL, and the ways to take a view elsewhere.

import { token } from "./api.js";
import { ask, button, html, toast } from "./dom.js";

/** @typedef {Record<string, any>} State Values are text, or lists of rows of text. */
/** @typedef {(string | number | boolean | null | undefined)[][]} Sheet */

/** @type {(view: string, state: State) => string} */
export function address(view, state) {
  const text = (/** @type {unknown} */ value) => (typeof value === "string" ? value : JSON.stringify(value));
  const query = String(new URLSearchParams(Object.entries(state).map(([key, value]) => [key, text(value)])));
  return `#/${view}${query && "?"}${query}`;
}

/** @type {(view: string, state: State) => void} */
export const remember = (view, state) => history.replaceState(null, "", address(view, state));

/**
 * The defaults, under whatever the URL gives in the same shape.
 * @type {(defaults: State) => State}
 */
export function recall(defaults) {
  const state = structuredClone(defaults);
  for (const [key, value] of new URLSearchParams(location.hash.split("?")[1])) {
    if (typeof state[key] === "string") state[key] = value;
    else if (Array.isArray(state[key])) state[key] = rows(value) ?? state[key];
  }
  return state;
}

/** @type {(text: string) => State[] | null} */
function rows(text) {
  try {
    const row = (/** @type {object} */ cells) =>
      Object.fromEntries(Object.entries(cells).map(([key, cell]) => [key, String(cell)]));
    const list = JSON.parse(text).map(row);
    return list.length ? list : null;
  } catch {
    return null;
  }
}

/** @type {(call: import("./api.js").Call) => string} */
function curl({ method, path, body }) {
  const quoted = (/** @type {string} */ text) => `'${text.replaceAll("'", "'\\''")}'`;
  const data =
    body instanceof File ? `--data-binary ${quoted(`@${body.name}`)}` : body && `-d ${quoted(JSON.stringify(body))}`;
  const authorization = token() && '-H "Authorization: Bearer $OVERBRIM_TOKEN"';
  return ["curl", method && `-X ${method}`, quoted(new URL(`.${path}`, location.href).href), authorization, data]
    .filter(Boolean)
    .join(" ");
}

/** @type {(text: string, what: string) => Promise<void>} */
export async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
    toast(`${what} copied`);
  } catch {
    // A page that is not on HTTPS or loopback has no clipboard.
    const area = html("textarea", { readonly: true, rows: 6, "aria-label": what }, text);
    area.onfocus = () => area.select();
    await ask(what, "Done", area);
  }
}

/** @type {(name: string, blob: Blob) => void} */
export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @type {(sheet: Sheet) => Blob} */
function csv(sheet) {
  // A spreadsheet would run text that starts like a formula.
  const inert = (/** @type {string} */ text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const lines = sheet.map(
    (row) => `${row.map((cell) => (typeof cell === "string" ? inert(cell) : (cell ?? ""))).join(",")}\r\n`,
  );
  return new Blob(lines, { type: "text/csv" });
}

/** @type {(name: string, calls: () => import("./api.js").Call[], sheet: () => Sheet | Promise<Sheet> | null | undefined) => HTMLElement} */
export function toolbar(name, calls, sheet) {
  const save = async () => {
    const rows = await sheet();
    if (rows) download(`overbrim-${name}.csv`, csv(rows));
    else toast("There is nothing to save yet");
  };
  return html(
    "div",
    { class: "actions" },
    button("Copy link", () => copy(location.href, "Link")),
    button("Copy as curl", () => copy(calls().map(curl).join("\n"), "Command")),
    button("Save CSV", () => save().catch((error) => toast(error.message))),
  );
}

/** @type {(title: string, subtitle: import("./dom.js").Child, tools?: HTMLElement) => HTMLElement} */
export const heading = (title, subtitle, tools) =>
  html(
    "div",
    { class: "heading" },
    html("div", {}, html("h1", {}, title), html("div", { class: "subtitle" }, subtitle)),
    tools,
  );
