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
  tile,
  tiles,
  titled,
  toast,
  warnings,
} from "./dom.js";
import { clearErrors, showError } from "./form.js";
import { bits, chance, count, duration, percent, rate, risk, time } from "./format.js";
import { caller, decisions, reservations } from "./link-calls.js";
import { editLinkForm, standing } from "./link-parts.js";
import { meaningOf } from "./meaning.js";
import { address, heading, toolbar } from "./share.js";

/** @type {(link: any) => HTMLElement} */
function figures({ load, fullness, risk: answer, headroom, target, metric, warnings: notes }) {
  const about = (/** @type {RegExp} */ pattern) => notes.filter((/** @type {string} */ text) => pattern.test(text));
  const [ofFullness, ofHeadroom] = [about(/^how full/), about(/^the headroom/)];
  const others = notes.filter((/** @type {string} */ text) => ![...ofFullness, ...ofHeadroom].includes(text));
  const [most] = headroom?.streams ?? [];
  return tiles(
    tile(
      "Full",
      fullness == null ? "–" : percent(fullness),
      load != null && `of what it can admit. The mean rate is ${percent(load)} of the capacity`,
      ofFullness,
    ),
    tile(
      `Risk of ${metric}`,
      answer ? risk(answer) : "–",
      answer && `${meaningOf(answer)}, for a target of ${chance(target)}`,
      [...others, ...(answer?.warnings ?? [])],
    ),
    tile(
      headroom?.capacity < 0 ? "Capacity lacking" : "Capacity to spare",
      headroom ? rate(Math.abs(headroom.capacity)) : "–",
      most?.count > 0 && `room for ${count(most.count)} more of ${most.trace}`,
      ofHeadroom,
    ),
  );
}

/** @type {(traces: any[]) => {element: HTMLElement, show: (sources: any[]) => void}} */
function titles(traces) {
  const means = new Map(traces.map((trace) => [trace.name, trace.mean_rate]));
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
      hint(held.length ? `Titles: ${count(held.length)}. Streams: ${count(streams)}.` : "No calls."),
      found.length > 0 && table(["Title", "Streams", "Mean rate"], found.map(row)),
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
    load: ["The highest mean rate in each 5 minutes, over the capacity", percent, ["load"]],
    streams: ["The most streams in each 5 minutes", count, ["streams"]],
    calls: ["Calls in each 5 minutes", count, ["admitted", "refused"]],
  };
  const plot = html("div", { class: "history" });
  /** @type {any[]} */
  let steps = [];
  let view = "load";
  const draw = () => {
    if (!steps.length) return void fill(plot, hint("Nothing is recorded yet."));
    const [name, format, keys] = views[view];
    const hours = (/** @type {any} */ step) => (step.time - steps.at(-1).time) / 3600;
    const series = keys.map((key) => ({ name: key, points: steps.map((step) => ({ x: hours(step), y: step[key] })) }));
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
      ["streams", "Streams"],
      ["calls", "Calls"],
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
  const [head, numbers, settings] = [html("div"), html("div"), html("div")];
  const trouble = html("div", {}, html("p", { class: "error general", role: "alert" }));

  /** @type {(signal: AbortSignal) => Promise<void>} */
  async function look(signal) {
    const link = await json({ path }, signal);
    if (!page.isConnected) fill(root, back, heading(name, head, tools), page);
    refresh(
      head,
      standing(link),
      ` ${rate(link.capacity)}, with a buffer of ${bits(link.buffer)} (${time(link.delay)})`,
    );
    refresh(numbers, figures(link));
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
      html("div", { class: "stack" }, call.element, card(titled("Settings", button("Delete", remove)), settings)),
      html("div", { class: "stack" }, past.element, carried.element, held.element, log.element),
    ),
  );
  fill(root, back, hint("Finding its risk…"));
  again();
}
