// Gates, and the configuration that makes a media server ask one.

import { json, pathOf, Problem } from "./api.js";
import { ask, button, card, fill, hint, html, segments, table, titled, toast, warnings } from "./dom.js";
import { clearErrors, form, savingForm, showError } from "./form.js";
import { count, duration, number } from "./format.js";
import { activity, ladderList } from "./gate-activity.js";
import { placeOf, SERVERS } from "./gate-configs.js";
import { choicesOf, titleOf } from "./mix.js";
import { LADDER } from "./titles.js";
import { address, copy, heading, recall } from "./share.js";

/** @typedef {import("./share.js").State} State */

/** The service keeps only a secret's hash, so this page knows just those that were saved from it. */
const secrets = new Map();

const newSecret = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** @type {(gate: any, links: any[], choices: [string, string][]) => HTMLElement} */
function editor(gate, links, choices) {
  /** A list has one row at least, and one that is left empty is not saved. @type {(rows: State[] | undefined, blank: State) => State[]} */
  const orBlank = (rows, blank) => (rows?.length ? rows : [blank]);
  const ruleOf = (/** @type {State} */ { match, trace, ladder, fallback = "" }) => ({
    match,
    trace: ladder ? LADDER + ladder : trace,
    fallback,
  });
  const state = {
    name: gate?.name ?? "",
    links: orBlank(
      gate?.links.map((/** @type {string} */ name) => ({ name })),
      { name: gate ? "" : links[0].name },
    ),
    edges: orBlank(
      gate?.edges.map((/** @type {State} */ edge) => ({ ...edge, links: edge.links.join(", ") })),
      { name: "", url: "", links: "" },
    ),
    streams: orBlank(gate?.streams.map(ruleOf), { match: "", trace: choices[0]?.[0] ?? "", fallback: "" }),
    ttl: `${gate?.ttl ?? 90} s`,
    most_unused: String(gate?.most_unused ?? ""),
    secret: gate ? "" : newSecret(),
  };
  /** @type {import("./form.js").Field[]} */
  const fields = [
    {
      key: "links",
      label: "The links that all its viewers cross",
      add: "Add a link",
      columns: [
        {
          key: "name",
          label: "Link",
          options: [["", "None"], ...links.map(({ name }) => /** @type {[string, string]} */ ([name, name]))],
        },
      ],
    },
    {
      key: "streams",
      label: "Rules, for streams that no title is named after",
      add: "Add a rule",
      columns: [
        { key: "match", label: "Path", example: "live/*" },
        { key: "trace", label: "Title", wide: true, options: choices },
        { key: "fallback", label: "Fallback", example: "none" },
      ],
    },
    {
      key: "edges",
      label: "Edges, if several servers have the same streams",
      add: "Add an edge",
      columns: [
        { key: "name", label: "Edge" },
        { key: "url", label: "Address", example: "https://a.example", wide: true },
        { key: "links", label: "Its links", example: "a, core" },
      ],
    },
    {
      key: "most_unused",
      label: "Places that one client may hold without playing",
      example: "10",
      whole: true,
      wide: true,
    },
    { key: "ttl", label: "Release after a silence of", wide: true },
    {
      key: "secret",
      label: gate ? "New secret" : "Secret",
      example: gate?.has_secret ? "unchanged" : "none",
      wide: true,
    },
  ];
  const save = async () => {
    const name = state.name.trim();
    if (!name) throw new Problem({ field: "name", detail: "Give the gate a name." });
    const rule = (/** @type {State} */ row) => ({
      match: row.match,
      [row.trace.startsWith(LADDER) ? "ladder" : "trace"]: titleOf(row),
      fallback: row.fallback || undefined,
    });
    // An edge may have been drained since this form was filled.
    const present = gate ? (await json({ path: pathOf("gates", name) })).edges : [];
    const edge = (/** @type {State} */ { name, url, links }) => ({
      name,
      url,
      links: links.split(",").flatMap((/** @type {string} */ link) => link.trim() || []),
      draining: present.some((/** @type {State} */ own) => own.name === name && own.draining),
    });
    const body = {
      links: state.links.flatMap((link) => link.name || []),
      edges: state.edges.filter((row) => row.name.trim()).map(edge),
      streams: state.streams.filter((row) => row.match.trim()).map(rule),
      most_unused: number(state.most_unused),
      ttl: state.ttl,
      secret: state.secret || undefined,
    };
    await json({ method: "PUT", path: pathOf("gates", name), body, headers: gate ? {} : { "If-None-Match": "*" } });
    if (state.secret) secrets.set(name, state.secret);
    toast("The gate is saved");
    location.hash = address("gates", { name, saved: String(Date.now()) });
  };
  return gate
    ? savingForm(fields, state, "Save the changes", save)
    : savingForm([{ key: "name", label: "Name", wide: true }, ...fields], state, "Create the gate", save);
}

/** @type {(gate: any) => HTMLElement} */
function configuration(gate) {
  const state = {
    service: new URL(".", location.href).href.replace(/\/$/, ""),
    secret: secrets.get(gate.name) ?? "",
    server: "nginx",
  };
  const [text, note] = [html("pre", { tabindex: 0 }), html("div")];
  const draw = () => {
    const server = SERVERS[state.server];
    const place = placeOf(state.service.trim(), gate, state.secret.trim());
    clearErrors(inputs);
    if (!place)
      showError(inputs, new Problem({ field: "service", detail: "Give an address such as http://192.0.2.1:8080." }));
    fill(text, place && server.text(place));
    fill(
      note,
      warnings(
        gate.has_secret
          ? []
          : ["This gate has no secret yet, and this configuration needs one. Set it under Settings."],
      ),
      hint(`Paste this into ${server.file}. ${server.note}`),
    );
  };
  const inputs = form(
    [
      { key: "service", label: "Where the server reaches Overbrim", wide: true },
      {
        key: "secret",
        label: "The gate's secret",
        example: "it is not stored, so type it to fill it in",
        wide: true,
      },
    ],
    state,
    draw,
  );
  const servers = segments(
    "Server",
    Object.entries(SERVERS).map(([key, { title }]) => [key, title]),
    state.server,
    (server) => {
      state.server = server;
      draw();
    },
  );
  draw();
  const copier = button("Copy the configuration", () => copy(text.textContent ?? "", "Configuration"), {
    class: "primary",
  });
  return card(
    titled(`Configuration for ${gate.name}`, servers),
    inputs,
    note,
    html("div", { class: "actions" }, copier),
    text,
  );
}

/** @type {(name: string) => Promise<void>} */
async function remove(name) {
  const warning = hint("Its server's calls are then refused, also for viewers who are in.");
  if (!(await ask("Delete this gate?", "Delete", html("p", {}, name), warning))) return;
  const deleted = () => (location.hash = address("gates", { deleted: String(Date.now()) }));
  json({ method: "DELETE", path: pathOf("gates", name) }).then(deleted, (error) => toast(error.message));
}

/** @type {import("./app.js").View} */
export async function gates(root, traces, closed) {
  const [{ gates: all }, { links }, { ladders }] = await Promise.all(
    ["/gates", "/links", "/ladders"].map((path) => json({ path }, closed)),
  );
  const choices = choicesOf(traces, ladders);
  const state = recall({ name: "", create: "" });
  const name = state.name || (state.create ? "" : (all[0]?.name ?? ""));
  const chosen = all.find((/** @type {any} */ gate) => gate.name === name);
  const row = (/** @type {any} */ gate) => [
    html("a", { href: address("gates", { name: gate.name }), "aria-current": gate === chosen && "true" }, gate.name),
    count(gate.activity.viewers),
    html(
      "span",
      { class: gate.activity.refused + gate.activity.no_trace > 0 && "bad" },
      count(gate.activity.refused + gate.activity.no_trace),
    ),
    duration(gate.ttl),
  ];
  const creator = html(
    "a",
    { class: "button", "data-needs": "admin", href: address("gates", { create: "yes" }) },
    "New gate",
  );
  const list =
    all.length > 0 && card(titled("Gates", creator), table(["Gate", "Viewers", "Refused", "Silence"], all.map(row)));
  const about =
    "A gate lets a media server ask, for each viewer, whether it fits. Save one to see what to paste into nginx, Caddy, MediaMTX or SRS.";
  const panels = () => {
    if (chosen) {
      const deleter = button("Delete", () => remove(name), { "data-needs": "admin" });
      return [
        card(titled("Settings", deleter), editor(chosen, links, choices)),
        activity(chosen, closed),
        configuration(chosen),
      ];
    }
    if (name) return [null, card("No such gate", html("p", {}, `There is no gate named ${name}.`))];
    if (links.length) return [card("New gate", editor(null, links, choices)), card(null, hint(about))];
    const create = html("a", { href: "#/links" }, "Create one");
    const lacking = html("p", {}, "A gate admits viewers on a link. ", create, " first.");
    return [card("No links yet", lacking), card(null, hint(about))];
  };
  const [settings, ...main] = panels();
  fill(
    root,
    heading("Gates", "Let a media server admit only the viewers that fit."),
    html(
      "div",
      { class: "split roomy" },
      html("div", { class: "stack" }, list, settings, ladderList(ladders)),
      html("div", { class: "stack" }, ...main),
    ),
  );
}
