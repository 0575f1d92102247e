// Adding traces, and looking at them.

import { json, latest, pathOf, pause, send } from "./api.js";
import { lineChart } from "./chart.js";
import { ask, badge, button, card, fill, hint, html, table, tile, tiles, toast, warnings } from "./dom.js";
import { choices, clearErrors, form, showError } from "./form.js";
import { count, duration, rate, time } from "./format.js";
import { heatmap } from "./heatmap.js";
import { address, download, heading, recall, toolbar } from "./share.js";

/** @typedef {{calls: import("./api.js").Call[], sheet: import("./share.js").Sheet | null}} Shown */

/** @type {import("./form.js").Field[]} */
const USUAL = [
  {
    key: "unit",
    label: "Unit",
    options: choices(["", "bit", "byte", "kbit", "kB", "bit/s", "byte/s", "kbit/s", "Mbit/s"]),
  },
  { key: "frame_rate", label: "Frames a second", example: "as detected" },
  { key: "column", label: "Size column", example: "number or name" },
];
/** @type {import("./form.js").Field[]} */
const RARE = [
  { key: "slot", label: "Slot", example: "40 ms" },
  { key: "kind", label: "Rows are", options: choices(["", "frames", "packets"]) },
  { key: "time_column", label: "Time column", example: "number, name or none" },
  { key: "time_unit", label: "Time unit", options: choices(["", "s", "ms", "us", "ns"]) },
  { key: "times", label: "Times are", options: choices(["", "stamps", "gaps", "gaps_to_next"]) },
  { key: "values", label: "Values are", options: choices(["", "sizes", "rates", "counter"]) },
  {
    key: "delimiter",
    label: "Delimiter",
    options: choices(["", "comma", "semicolon", "tab", "pipe", "space", "none"]),
  },
  { key: "decimal", label: "Decimal mark", options: choices(["", "point", "comma"]) },
  { key: "date_order", label: "Dates", options: choices(["", "day_first", "month_first"]) },
  { key: "missing", label: "Missing steps", options: choices(["", "fill", "skip", "zero", "refuse"]) },
  { key: "series", label: "Series", example: "number, label or sum" },
  { key: "stream", label: "Stream", example: "ffprobe's index" },
  { key: "address", label: "Only the address", example: "192.0.2.1" },
  { key: "port", label: "Only the port", example: "5004" },
];

/** @type {(trace: any) => HTMLElement} */
const statistics = (trace) =>
  tiles(
    tile("Mean rate", rate(trace.mean_rate)),
    tile("Peak rate", rate(trace.peak_rate), `over ${time(trace.default_slot)}`),
    tile("Duration", duration(trace.duration), `${count(trace.length)} ${trace.kind}`),
  );

/** @type {(trace: any) => HTMLElement} */
function readAs({ read_as: facts }) {
  const known = Object.entries(facts).filter(([, value]) => value != null);
  const fact = (/** @type {[string, unknown]} */ [name, value]) =>
    html(
      "div",
      {},
      html("dt", {}, name.replaceAll("_", " ")),
      html("dd", {}, Array.isArray(value) ? value.join(", ") : String(value).replaceAll("_", " ")),
    );
  return html("dl", {}, ...known.map(fact));
}

/** @type {(series: any) => HTMLElement} */
function overTime({ points, step, slot }) {
  const line = (/** @type {string} */ key) =>
    points.map((/** @type {any} */ point) => ({ x: point.time, y: point[key] }));
  const series = [
    { name: "mean", points: line("mean") },
    ...(step > slot ? [{ name: "peak", points: line("max") }] : []),
  ];
  return lineChart({
    series,
    x: ["Time", (seconds) => (points.length * step > 20_000 ? duration(seconds) : time(seconds))],
    y: [`Rate, in steps of ${duration(step)}`, rate],
  });
}

/** @type {(series: any) => import("./share.js").Sheet} */
const sheetOf = ({ points }) => [
  ["time", "mean", "min", "max"],
  ...points.map((/** @type {any} */ point) => [point.time, point.mean, point.min, point.max]),
];

/** @type {(place: HTMLElement, file: File, shown: Shown, fresh: () => AbortSignal) => void} */
function preview(place, file, shown, fresh) {
  /** @type {Record<string, string>} */
  const state = { name: file.name.replace(/(\.\w{1,6})+$/, "") || "trace" };
  const query = () =>
    `?${new URLSearchParams(Object.entries(state).filter(([key, value]) => key !== "name" && value.trim()))}`;
  const upload = () => ({ method: "PUT", path: pathOf("traces", state.name.trim() || "trace") + query(), body: file });
  const result = html("div", { class: "stack" });
  const fail = (/** @type {unknown} */ error) => {
    clearErrors(inputs);
    showError(inputs, error, (path) => (path === "slot" && !state.slot ? "frame_rate" : path));
  };
  let inspected = "";
  const inspect = async (wait = 250) => {
    shown.calls = [upload()];
    if (query() === inspected) return;
    const signal = fresh();
    [inspected, save.disabled] = [query(), true];
    try {
      await pause(wait, signal);
      const trace = await json({ path: `/inspect${query()}`, body: file }, signal);
      clearErrors(inputs);
      fill(
        result,
        warnings(trace.warnings),
        statistics(trace),
        card("How it was read", readAs(trace)),
        card("Rate over time", overTime(trace.series)),
      );
      [shown.sheet, save.disabled] = [sheetOf(trace.series), false];
    } catch (error) {
      if (signal.aborted) return;
      fill(result);
      fail(error);
    }
  };
  const store = () =>
    json(upload()).then(({ name }) => {
      toast("The trace is stored");
      location.hash = address("traces", { name, added: String(Date.now()) });
    }, fail);
  const save = button("Store the trace", store, { class: "primary" });
  const more = html("details", {}, html("summary", {}, "More ways to read it"), form(RARE, state, inspect));
  const inputs = card(
    file.name,
    form([{ key: "name", label: "Name" }, ...USUAL], state, inspect),
    more,
    html("div", { class: "actions" }, save),
  );
  fill(place, inputs, result);
  inspect(0);
}

/** @type {(place: HTMLElement, trace: any, shown: Shown, signal: AbortSignal) => Promise<void>} */
async function details(place, trace, shown, signal) {
  const path = pathOf("traces", trace.name);
  shown.calls = [
    { path: `${path}/series?points=300` },
    { path: "/analysis/effective-bandwidth", body: { trace: trace.name } },
  ];
  const fail = (/** @type {unknown} */ error) => showError(place, error);
  const exportIt = async () => download(`${trace.name}.csv`, await (await send({ path: `${path}/export` })).blob());
  const remove = async () => {
    if (!(await ask("Delete this trace?", "Delete", html("p", {}, trace.name)))) return;
    await json({ method: "DELETE", path });
    location.hash = address("traces", { deleted: String(Date.now()) });
  };
  const planning = address("plan", {
    sources: [{ trace: trace.name, count: "40" }],
    capacity: rate(Number((56 * trace.mean_rate).toPrecision(2))),
  });
  const actions = [
    html("a", { class: "button primary", href: planning }, "Plan with it"),
    button("Export", () => exportIt().catch(fail)),
    button("Delete", () => remove().catch(fail)),
  ];
  const title = html(
    "div",
    { class: "title" },
    html("h2", {}, trace.name, " ", trace.synthetic && badge("synthetic", "plain")),
    html("div", { class: "actions" }, ...actions),
  );
  const [series, surface] = [html("div", { class: "plot" }), html("div", { class: "plot" })];
  const meaning = hint(
    "What one stream costs on a link: its mean rate where buffers are long and targets loose, and its peak where they are not.",
  );
  const top = card(
    title,
    html("p", { class: "error general", role: "alert" }),
    warnings(trace.warnings),
    readAs(trace),
  );
  fill(place, top, statistics(trace), card("Rate over time", series), card("Effective bandwidth", meaning, surface));
  try {
    const points = await json(shown.calls[0], signal);
    shown.sheet = sheetOf(points);
    fill(series, overTime(points));
    fill(surface, heatmap(await json(shown.calls[1], signal)));
  } catch (error) {
    fail(error);
  }
}

/** @type {import("./app.js").View} */
export function traces(root, all, closed) {
  const [{ name }, fresh, place] = [
    recall({ name: all[0]?.name ?? "" }),
    latest(closed),
    html("div", { class: "stack" }),
  ];
  /** @type {Shown} */
  const shown = { calls: [{ path: "/traces" }], sheet: null };
  const take = (/** @type {FileList | null | undefined} */ files) =>
    files?.[0] && preview(place, files[0], shown, fresh);
  const picker = html("input", { type: "file", class: "unseen" });
  picker.onchange = () => take(picker.files);
  const formats = html("small", {}, "Frame sizes, ffprobe output, pcap, Wireshark, Prometheus, Grafana or iperf3");
  const zone = html("label", { class: "drop" }, picker, html("strong", {}, "Drop a file, or choose one"), formats);
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    const listener = (/** @type {DragEvent} */ event) => {
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type === "drop") take(event.dataTransfer?.files);
    };
    document.addEventListener(type, listener, { signal: closed });
  }
  const link = (/** @type {any} */ trace) =>
    html(
      "a",
      { href: address("traces", { name: trace.name }), "aria-current": trace.name === name && "true" },
      trace.name,
    );
  const list = card(
    null,
    zone,
    all.length > 0 &&
      table(
        ["Trace", "Mean rate"],
        all.map((trace) => [link(trace), rate(trace.mean_rate)]),
      ),
  );
  const tools = toolbar(
    "trace",
    () => shown.calls,
    () => shown.sheet,
  );
  fill(root, heading("Traces", "Traffic as it was measured.", tools), html("div", { class: "split" }, list, place));
  const chosen = all.find((trace) => trace.name === name);
  if (chosen) details(place, chosen, shown, fresh());
  else fill(place, card(null, hint(name ? `There is no trace named ${name}.` : "Add a file to see how it is read.")));
}
