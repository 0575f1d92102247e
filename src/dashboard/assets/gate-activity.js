// What a gate has done lately, who is where, and the ladders that it can use.

import { json, keepLooking, pathOf } from "./api.js";
import { ask, badge, button, card, hint, html, refresh, table, tile, tiles, toast, warnings } from "./dom.js";
import { count, rate } from "./format.js";
import { address } from "./share.js";
import { LADDER } from "./titles.js";

/** @type {(name: string) => HTMLElement} */
const linkTo = (name) => html("a", { href: address("links", { name }) }, name);

/** @type {(gate: any, changed: () => void) => HTMLElement | false} */
function edges({ name, edges, activity }, changed) {
  const row = (/** @type {any} */ edge) => {
    const path = `${pathOf("gates", name)}${pathOf("edges", edge.name)}`;
    const drain = () =>
      json({ method: "PATCH", path, body: { draining: !edge.draining } }).then(changed, (error) =>
        toast(error.message),
      );
    /** @type {any[]} */
    const places = activity.places.filter((/** @type {any} */ place) => place.edge === edge.name);
    const attributes = { class: "quiet", "data-needs": "admin", "data-key": `edge ${edge.name}` };
    return [
      html(
        "span",
        { class: "pair" },
        edge.name,
        html("small", {}, edge.url),
        edge.draining && badge("draining", "warn"),
      ),
      html("span", { class: "badges" }, ...edge.links.map(linkTo)),
      count(places.reduce((sum, place) => sum + place.viewers, 0)),
      button(edge.draining ? "Resume" : "Drain", drain, attributes),
    ];
  };
  return edges.length > 0 && table(["Edge", "Links", "Viewers", "Action"], edges.map(row));
}

/** @type {(gate: any, closed: AbortSignal) => HTMLElement} */
export function activity({ name }, closed) {
  const element = html("div", { class: "stack activity" });
  const look = async (/** @type {AbortSignal} */ signal) => {
    const gate = await json({ path: pathOf("gates", name) }, signal);
    const {
      viewers,
      admitted,
      refused,
      no_trace: noTrace,
      held_down: heldDown,
      too_many_unused: unused,
    } = gate.activity;
    const first = gate.links[0] ?? gate.edges[0]?.links[0];
    const why = refused > 0 ? html("a", { href: address("links", { name: first }) }, "See why") : "for lack of room";
    const place = (/** @type {any} */ own) => [own.trace, own.edge ?? "–", count(own.viewers)];
    const notes = [
      noTrace > 0 && `${count(noTrace)} asked for a stream that has no trace. Add a rule, or a trace of its name.`,
      heldDown > 0 && `${count(heldDown)} steps up to a higher rendition did not fit.`,
      unused > 0 && `${count(unused)} came from a client that held too many places without playing.`,
    ];
    refresh(
      element,
      tiles(
        tile("Viewers", count(viewers), "now"),
        tile("Admitted", count(admitted), "in the last hour"),
        tile("Refused", html("span", { class: refused > 0 && "bad" }, count(refused)), why),
      ),
      warnings(notes.flatMap((note) => note || [])),
      (viewers > 0 || gate.edges.length > 0) &&
        card(
          "Who is where",
          edges(gate, again),
          viewers > 0 && table(["Trace", "Edge", "Viewers"], gate.activity.places.map(place)),
        ),
    );
  };
  const again = keepLooking(closed, look, () => {});
  again();
  return element;
}

/** @type {(all: any[]) => HTMLElement} */
export function ladderList(all) {
  const remove = async (/** @type {string} */ name) => {
    if (!(await ask("Delete this ladder?", "Delete", html("p", {}, name), hint("Its traces stay.")))) return;
    const deleted = () => (location.hash = address("gates", { deleted: String(Date.now()) }));
    json({ method: "DELETE", path: pathOf("ladders", name) }).then(deleted, (error) => toast(error.message));
  };
  const row = (/** @type {any} */ { name, renditions }) => [
    html("a", { href: address("plan", { sources: [{ trace: LADDER + name, count: "" }] }) }, name),
    renditions.map((/** @type {any} */ own) => `${own.name} (${rate(own.mean_rate)})`).join(", "),
    button("Remove", () => remove(name), { class: "quiet", "data-needs": "admin" }),
  ];
  const none = hint("None yet. Drop the folder of a master playlist or a manifest on Traces to add one.");
  return card("Ladders", all.length ? table(["Ladder", "Renditions", "Action"], all.map(row)) : none);
}
