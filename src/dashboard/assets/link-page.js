// One link: how it stands, how it stood, its settings and its calls.

import { json, keepLooking, pathOf, Problem } from "./api.js";
import { lineChart } from "./chart.js";
import {
  ask,
  button,
  card,
  fill,
  hint,
  html,
  refresh,
  searchBox,
  segments,
  table,
  titled,
  toast,
  warnings,
} from "./dom.js";
import { clearErrors, showError } from "./form.js";
import { bits, count, duration, percent, rate, time } from "./format.js";
import { caller, decisions, reservations } from "./link-calls.js";
import { figures, measurements, refused } from "./link-figures.js";
import { editLinkForm, standing } from "./link-parts.js";
import { address, heading, toolbar } from "./share.js";

/** @type {(traces: any[]) => {element: HTMLElement, show: (sources: any[]) => void}} */
function titles(traces) {
  const means = new Map(traces.map((trace) => [trace.name, trace.wire_rate ?? trace.mean_rate]));
  const rows = html("div", { class: "titles" });
  /** @type {{trace: string, count: number}[]} */
  let held = [];
  let wanted = "";
  const draw = () => {
    const meanOf = (/** @type {{trace: string, count: number}} */ source) =>
      source.count * (means.get(source.trace) ?? 0);
    const found = held
      .filter(({ trace }) => trace.toLowerCase().includes(wanted))
      .sort((a, b) => meanOf(b) - meanOf(a));
    const row = (/** @type {{trace: string, count: number}} */ source) => [
      html("a", { href: address("traces", { name: source.trace }) }, source.trace),
      count(source.count),
      means.has(source.trace) ? rate(meanOf(source)) : "–",
    ];
    const streams = held.reduce((sum, source) => sum + source.count, 0);
    refresh(
      rows,
      hint(held.length ? `Titles: ${count(held.length)}. Viewers: ${count(streams)}.` : "No viewers."),
      found.length > 0 && table(["Title", "Viewers", "Mean rate"], found.map(row)),
    );
  };
  const search = searchBox("Search the titles", "", (text) => {
    wanted = text.trim().toLowerCase();
    draw();
  });
  const show = (/** @type {any[]} */ sources) => {
    // A redraw would lose the reader's place in a long list.
    const scrolled = rows.querySelector(".scroll")?.scrollTop ?? 0;
    held = sources;
    draw();
    rows.querySelector(".scroll")?.scrollTo(0, scrolled);
  };
  return { element: card(titled("What it carries", search), rows), show };
}

/** @type {(path: string) => import("./link-calls.js").Panel} */
function history(path) {
  /** @type {Record<string, [string, import("./format.js").Format, string[]]>} */
  const views = {
    load: [
      "The highest booked rate and the mean measured one in each 5 minutes, over the capacity",
      percent,
      ["load", "measured_load"],
    ],
    streams: ["The most viewers in each 5 minutes", count, ["streams"]],
    calls: [
      "Viewers who came, and stalls that players reported, in each 5 minutes",
      count,
      ["admitted", "refused", "stalls"],
    ],
    other: ["The most unexplained traffic in each 5 minutes", rate, ["unexplained"]],
  };
  const plot = html("div", { class: "history" });
  /** @type {any[]} */
  let steps = [];
  let view = "load";
  const draw = () => {
    if (!steps.length) return void fill(plot, hint("Nothing is recorded yet."));
    const [name, format, keys] = views[view];
    const hours = (/** @type {any} */ step) => (step.time - steps.at(-1).time) / 3600;
    const series = keys.map((key) => ({
      name: key === "load" ? "booked" : key.replace("_load", ""),
      points: steps.map((step) => ({ x: hours(step), y: step[key] })),
    }));
    // An hour at least, so that a new link's few steps stand at the right.
    series[0].points.unshift(...(hours(steps[0]) > -1 ? [{ x: -1, y: null }] : []));
    const ago = (/** @type {number} */ x) => (x < 0 ? `${duration(-3600 * x)} ago` : "now");
    fill(plot, lineChart({ series, x: ["Time", ago], y: [name, format] }));
  };
  const look = async (/** @type {AbortSignal} */ signal) => {
    const { history: found } = await json({ path: `${path}/history` }, signal);
    if (plot.hasChildNodes() && JSON.stringify(found) === JSON.stringify(steps)) return;
    steps = found;
    draw();
  };
  const choice = segments(
    "History of",
    [
      ["load", "Load"],
      ["streams", "Viewers"],
      ["calls", "Arrivals"],
      ["other", "Other"],
    ],
    view,
    (value) => {
      view = value;
      draw();
    },
  );
  return { element: card(titled("History", choice), plot), look };
}

/** @type {(root: HTMLElement, name: string, traces: any[], closed: AbortSignal) => void} */
export function linkPage(root, name, traces, closed) {
  const path = pathOf("links", name);
  const back = html("a", { href: "#/links", class: "back" }, "← All links");
  const [head, numbers, settings] = [html("div"), html("div", { class: "stack" }), html("div")];
  const trouble = html("div", {}, html("p", { class: "error general", role: "alert" }));

  /** @type {(signal: AbortSignal) => Promise<void>} */
  async function look(signal) {
    const [link, refusals] = await Promise.all([path, `${path}/refusals`].map((path) => json({ path }, signal)));
    if (!page.isConnected) fill(root, back, heading(name, head, tools), page);
    refresh(
      head,
      standing({ ...link, refused: refusals.count }),
      ` ${rate(link.capacity)}, with ${link.metric === "delay" ? `a delay of up to ${time(link.delay)}` : `a buffer of ${bits(link.buffer)} (${time(link.delay)})`}`,
    );
    refresh(numbers, refused(link, refusals), figures(link), measurements(link));
    carried.show(link.sources);
    if (!settings.hasChildNodes()) fill(settings, editLinkForm(link, saved));
    await Promise.all([past, held, log].map((panel) => panel.look(signal)));
    clearErrors(trouble);
  }
  const fail = (/** @type {unknown} */ error) => {
    if (error instanceof Problem && error.document.code === "not_found") {
      fill(root, back, card("No such link", html("p", {}, `There is no link named ${name}.`)));
    } else if (page.isConnected) showError(trouble, error);
    else fill(root, back, card("This link cannot be shown", warnings([/** @type {Error} */ (error).message])));
  };
  const again = keepLooking(closed, look, fail);
  const saved = () => {
    toast("The link is changed");
    again();
  };
  const remove = async () => {
    if (!(await ask("Delete this link?", "Delete", html("p", {}, name)))) return;
    json({ method: "DELETE", path }).then(
      () => (location.hash = "#/links"),
      (error) => toast(error.message),
    );
  };

  const carried = titles(traces);
  const past = history(path);
  const call = caller(name, traces, again);
  const held = reservations(name, again);
  const log = decisions(name, again);
  const tools = toolbar("decisions", () => [{ path }, call.call()], log.sheet);
  const page = html(
    "div",
    { class: "stack" },
    trouble,
    numbers,
    html(
      "div",
      { class: "split" },
      html(
        "div",
        { class: "stack" },
        call.element,
        card(titled("Settings", button("Delete", remove, { "data-needs": "admin" })), settings),
      ),
      html("div", { class: "stack" }, past.element, carried.element, held.element, log.element),
    ),
  );
  fill(root, back, hint("Finding its risk…"));
  again();
}
