// Builds elements. Text only ever becomes text nodes, so no name can turn into markup.

import { withControls } from "./format.js";

/** @typedef {Node | string | number | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes An `on` before an event's name adds a listener.
 * @param {Child[]} children
 * @returns {E}
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, String(value));
  }
  return fill(element, ...children);
}

/**
 * Replaces an element's children.
 * @template {Element} E
 * @param {E} element
 * @param {...Child} children
 * @returns {E}
 */
export function fill(element, ...children) {
  const present = children.filter((child) => child !== false && child != null);
  element.replaceChildren(...present.map((child) => (child instanceof Node ? child : String(child))));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function html(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(label: string, onclick: () => unknown, attributes?: Attributes) => HTMLButtonElement} */
export const button = (label, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, label);

/** @type {(title: Child, ...children: Child[]) => HTMLElement} */
export const card = (title, ...children) =>
  html("section", { class: "card" }, title instanceof Node ? title : title ? html("h2", {}, title) : null, ...children);

/**
 * A card's title, with a control beside it.
 * @type {(title: string, control: Child) => HTMLElement}
 */
export const titled = (title, control) => html("div", { class: "title" }, html("h2", {}, title), control);

/** @type {(label: string, value: Child, note?: Child, doubts?: string[]) => HTMLElement} */
export const tile = (label, value, note, doubts = []) =>
  html(
    "div",
    { class: "tile" },
    html("span", {}, label),
    html("strong", {}, value),
    html("small", {}, note),
    warnings(doubts),
  );

/** @type {(label: string, value: string, changed: (text: string) => void) => HTMLElement} */
export const searchBox = (label, value, changed) =>
  html("input", {
    type: "search",
    value,
    placeholder: label,
    "aria-label": label,
    oninput: (event) => changed(event.target.value),
  });

/** @type {(...all: Child[]) => HTMLElement} */
export const tiles = (...all) => html("div", { class: "tiles" }, ...all);

/** @type {(text: string, tone: "good" | "bad" | "warn" | "plain") => HTMLElement} */
export const badge = (text, tone) => html("span", { class: `badge ${tone}` }, text);

/** @type {(all: string[]) => HTMLElement | null} */
export const warnings = (all) =>
  all.length
    ? html("ul", { class: "warnings" }, ...[...new Set(all)].map((warning) => html("li", {}, withControls(warning))))
    : null;

/** @type {(text: string) => HTMLElement} */
export const hint = (text) => html("p", { class: "hint" }, text);

/** @type {(headings: Child[], rows: Child[][]) => HTMLElement} */
export function table(headings, rows) {
  const head = html("tr", {}, ...headings.map((heading) => html("th", { scope: "col" }, heading)));
  const body = rows.map((row) => html("tr", {}, ...row.map((cell) => html("td", {}, cell))));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, head), html("tbody", {}, ...body)));
}

/**
 * Buttons to the page before and the one after. A turn that is `false` is not possible.
 * @type {(turns: Record<string, false | (() => unknown)>, place?: string) => HTMLElement}
 */
export function pager(turns, place) {
  const turner = (/** @type {string} */ label) =>
    button(label, turns[label] || Boolean, { disabled: !turns[label], "data-key": label });
  return html("div", { class: "actions pager" }, place != null && hint(place), ...Object.keys(turns).map(turner));
}

/**
 * Buttons of which one is pressed.
 * @type {(label: string, options: [string, string][], chosen: string, choose: (value: string) => void) => HTMLElement}
 */
export function segments(label, options, chosen, choose) {
  const buttons = options.map(([value, text], index) =>
    button(
      text,
      () => {
        buttons.forEach((other, at) => other.setAttribute("aria-pressed", String(at === index)));
        choose(value);
      },
      { "aria-pressed": String(value === chosen) },
    ),
  );
  return html("div", { class: "segments", role: "group", "aria-label": label }, ...buttons);
}

/**
 * Shows a dialog, and says whether it was closed with its main button.
 * @type {(title: string, action: string, ...children: Child[]) => Promise<boolean>}
 */
export function ask(title, action, ...children) {
  const cancel = button("Cancel", () => dialog.close());
  const actions = html("div", { class: "actions" }, html("button", { class: "primary", value: "yes" }, action), cancel);
  const form = html("form", { method: "dialog" }, html("h2", {}, title), ...children, actions);
  const dialog = html("dialog", { "aria-label": title }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    }),
  );
}

let toastTimer = 0;

/** @type {(text: string) => void} */
export function toast(text) {
  const element = /** @type {HTMLElement} */ (document.getElementById("toast"));
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), 3500);
}

/**
 * Refills an element only if its content would change, and keeps the keyboard's place by `data-key`.
 * @type {(element: Element, ...children: Child[]) => void}
 */
export function refresh(element, ...children) {
  const fresh = fill(/** @type {Element} */ (element.cloneNode()), ...children);
  if (fresh.isEqualNode(element)) return;
  const key = element.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
  element.replaceChildren(...fresh.childNodes);
  if (key) /** @type {HTMLElement | null} */ (element.querySelector(`[data-key="${CSS.escape(key)}"]`))?.focus();
}
