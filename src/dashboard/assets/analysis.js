// Runs an analysis as a job, with its progress and a way to cancel it.

import { ANALYSES } from "./analyses.js";
import { job, json, latest } from "./api.js";
import { button, card, fill, hint, html } from "./dom.js";
import { clearErrors, form, showError } from "./form.js";
import { time } from "./format.js";
import { address, heading, recall, remember, toolbar } from "./share.js";

const SYNTHETIC = ["movie", "sport", "call", "lan"].map((name) => `synthetic-${name}`);

/** @type {import("./app.js").View} */
export function analysis(root, traces, closed) {
  const wanted = recall({ kind: "" }).kind;
  const kind = Object.hasOwn(ANALYSES, wanted) ? wanted : "region";
  const { question, path, examples, own, fields, body, others, show, sheet } = ANALYSES[kind];
  const tabs = html(
    "nav",
    { class: "tabs", "aria-label": "Analyses" },
    ...Object.entries(ANALYSES).map(([key, { title }]) =>
      html("a", { href: address("analysis", { kind: key }), "aria-current": key === kind && "page" }, title),
    ),
  );
  const hasExamples = !own || SYNTHETIC.every((name) => traces.some((trace) => trace.name === name));
  const replaced = hasExamples ? {} : traces.length ? own(traces) : "a trace";
  if (typeof replaced === "string") {
    const invitation = html("p", {}, `This needs ${replaced}. `, html("a", { href: "#/traces" }, "Add one"), " first.");
    return void fill(root, heading("Analysis", question), tabs, card(null, invitation));
  }
  const state = recall({ kind, ...Object.values(examples)[0], ...replaced, deadline: hasExamples ? "1 min" : "10 s" });
  const fresh = latest(closed);
  const call = () => ({ path, body: { ...body(state), deadline: state.deadline || undefined } });
  const [results, progress] = [
    html("div", { class: "stack results" }),
    html("progress", { value: 0, "aria-label": "Progress" }),
  ];
  /** @type {any} */
  let reply = null;

  const busy = (/** @type {boolean} */ running) => {
    results.setAttribute("aria-busy", String(running));
    [status.hidden, progress.value] = [!running, 0];
  };
  const cancel = () => {
    fresh();
    busy(false);
    fill(results, card(null, hint("Cancelled.")));
  };

  async function run() {
    const [signal, asked, shown] = [fresh(), call(), structuredClone(state)];
    remember("analysis", state);
    clearErrors(inputs);
    busy(true);
    try {
      const first = await job(asked, signal, (done) => (progress.value = done));
      const more = [];
      for (const other of others?.(asked.body) ?? [])
        more.push({ ...(await json({ path, body: other }, signal)), asked: other });
      reply = { ...first, asked: asked.body, others: more };
      fill(results, ...show(reply, shown), hint(`Computed in ${time(reply.elapsed)}, with the seed ${reply.seed}.`));
    } catch (error) {
      if (signal.aborted) return;
      fill(results, card(null, hint("Correct the marked field, and run it again.")));
      // The form has one stage's fields, and stands for them all.
      showError(inputs, error, (field) => field.replace(/^stages\[\d+\]\./, ""));
    }
    busy(false);
  }

  const inputs = form(
    [...fields(traces), { key: "deadline", label: "Time allowed" }],
    state,
    () => remember("analysis", state),
    run,
  );
  inputs.append(html("button", { class: "primary" }, "Run"));
  const status = html("div", { class: "card running" }, progress, button("Cancel", cancel));
  const example = (/** @type {[string, object]} */ [name, values]) =>
    html("a", { href: address("analysis", { kind, ...values }) }, name);
  const worked =
    hasExamples && html("p", { class: "examples" }, "Worked examples:", ...Object.entries(examples).map(example));
  fill(
    root,
    heading(
      "Analysis",
      question,
      toolbar(
        kind,
        () => [call()],
        () => reply && sheet(reply),
      ),
    ),
    tabs,
    html("div", { class: "split roomy" }, card(null, worked, inputs), html("div", { class: "stack" }, status, results)),
  );
  run();
}
