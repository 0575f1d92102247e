// Gates, and the configuration that makes a media server ask one.

import { json, pathOf, Problem } from "./api.js";
import { ask, button, card, fill, hint, html, segments, table, titled, toast, warnings } from "./dom.js";
import { clearErrors, form, savingForm, showError, traceField } from "./form.js";
import { count, duration } from "./format.js";
import { placeOf, SERVERS } from "./gate-configs.js";
import { address, copy, heading, recall } from "./share.js";

/** @typedef {import("./share.js").State} State */

/** The service keeps only a secret's hash, so this page knows just those that were saved from it. */
const secrets = new Map();

const newSecret = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

/** @type {(gate: any, links: any[], traces: any[]) => HTMLElement} */
function editor(gate, links, traces) {
  const blank = { match: gate ? "" : "*", trace: traces[0]?.name ?? "", fallback: "" };
  const state = {
    name: gate?.name ?? "",
    links: (gate?.links ?? [links[0].name]).map((/** @type {string} */ name) => ({ name })),
    streams: gate?.streams.length
      ? gate.streams.map((/** @type {State} */ rule) => ({ fallback: "", ...rule }))
      : [{ ...blank, match: traces.length ? blank.match : "" }],
    ttl: `${gate?.ttl ?? 90} s`,
    secret: gate ? "" : newSecret(),
  };
  /** @type {import("./form.js").Field[]} */
  const fields = [
    {
      key: "links",
      label: "The links that its viewers cross",
      add: "Add a link",
      columns: [{ key: "name", label: "Link", options: links.map(({ name }) => [name, name]) }],
    },
    {
      key: "streams",
      label: "Which trace stands for which stream",
      add: "Add a rule",
      columns: [
        { key: "match", label: "Path", example: "live/*" },
        traceField(traces),
        { key: "fallback", label: "Fallback", example: "none" },
      ],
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
    const rules = state.streams.filter((/** @type {State} */ rule) => rule.match.trim());
    const body = {
      links: state.links.map((/** @type {State} */ link) => link.name),
      streams: rules.map((/** @type {State} */ rule) => ({ ...rule, fallback: rule.fallback || undefined })),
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
  const [{ gates: all }, { links }] = await Promise.all([
    json({ path: "/gates" }, closed),
    json({ path: "/links" }, closed),
  ]);
  const state = recall({ name: "", create: "" });
  const name = state.name || (state.create ? "" : (all[0]?.name ?? ""));
  const chosen = all.find((/** @type {any} */ gate) => gate.name === name);
  const row = (/** @type {any} */ gate) => [
    html("a", { href: address("gates", { name: gate.name }), "aria-current": gate === chosen && "true" }, gate.name),
    gate.links.length > 1
      ? `${count(gate.links.length)} links`
      : html("a", { href: address("links", { name: gate.links[0] }) }, gate.links[0]),
    duration(gate.ttl),
  ];
  const creator = html("a", { class: "button", href: address("gates", { create: "yes" }) }, "New gate");
  const list = all.length > 0 && card(titled("Gates", creator), table(["Gate", "Links", "Silence"], all.map(row)));
  const about =
    "A gate lets a media server ask, for each viewer, whether it fits. Save one to see what to paste into nginx, MediaMTX or SRS.";
  const panels = () => {
    if (chosen) {
      const deleter = button("Delete", () => remove(name));
      return [card(titled("Settings", deleter), editor(chosen, links, traces)), configuration(chosen)];
    }
    if (name) return [null, card("No such gate", html("p", {}, `There is no gate named ${name}.`))];
    if (links.length) return [card("New gate", editor(null, links, traces)), card(null, hint(about))];
    const create = html("a", { href: "#/links" }, "Create one");
    const lacking = html("p", {}, "A gate admits viewers on a link. ", create, " first.");
    return [card("No links yet", lacking), card(null, hint(about))];
  };
  const [settings, main] = panels();
  fill(
    root,
    heading("Gates", "Let a media server admit only the viewers that fit."),
    html("div", { class: "split roomy" }, html("div", { class: "stack" }, list, settings), main),
  );
}
