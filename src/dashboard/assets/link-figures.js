// How a link stands: whom it has refused, its risk, and what was measured on it.

import { badge, card, hint, html, tile, tiles, warnings } from "./dom.js";
import { chance, count, duration, percent, rate, risk } from "./format.js";
import { stateOf } from "./link-parts.js";
import { meaningOf } from "./meaning.js";
import { address } from "./share.js";

/** @type {Record<string, string>} */
const REASONS = {
  over_target: "would have taken the risk over the target",
  max_load: "would have taken the mean load over its limit",
  near_target: "came too near the target to be sure",
  out_of_time: "could not be decided in time",
};

/** @type {(link: any, refusals: any) => HTMLElement | false} */
export function refused(link, { count: total, reasons, sources, capacity, warnings: notes }) {
  const rows = sources.map((/** @type {any} */ source) => ({ ...source, count: String(source.count) }));
  const state = stateOf(link);
  // A plan takes a rate, so the level that was measured stands for it.
  if (link.other_traffic === "measured") state.other_traffic = rate(link.measured?.unexplained ?? 0);
  const viewers = `${count(total)} ${total === 1 ? "viewer" : "viewers"}`;
  const verb = link.mode === "shadow" ? "would have refused" : "has refused";
  const reason = (/** @type {[string, any]} */ [name, number]) => html("li", {}, `${count(number)} ${REASONS[name]}.`);
  const all = count(sources.reduce((/** @type {number} */ sum, /** @type {any} */ source) => sum + source.count, 0));
  const plan = html(
    "a",
    { class: "button", href: address("plan", { sources: rows, ...state }) },
    "Open this mix in Plan",
  );
  return (
    total > 0 &&
    card(
      null,
      html(
        "p",
        { class: "sentence" },
        `This link ${verb} `,
        html("strong", { class: "bad" }, viewers),
        " in the last hour.",
      ),
      html("ul", { class: "reasons" }, ...Object.entries(reasons).map(reason)),
      capacity != null && html("p", {}, html("strong", {}, rate(capacity)), ` would have served all ${all} at once.`),
      warnings(notes),
      html("div", { class: "actions" }, plan),
    )
  );
}

/** @type {(link: any) => HTMLElement} */
export function figures({ load, fullness, risk: answer, headroom, target, metric, unknown, warnings: notes }) {
  const [ofFullness, ofHeadroom] = [unknown.fullness, unknown.headroom].map((reason) => (reason ? [reason] : []));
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

/** @type {(link: any) => HTMLElement} */
export function measurements({ measured, other_traffic: other, other_traffic_allowed: allowed }) {
  const lacking = other === "measured" ? ", so no room is left for other traffic" : "";
  if (!measured) return hint(`This link is not measured${lacking}. Run overbrim watch beside its server.`);
  const { load, booked_load: booked, dropped, unexplained, age, alert, warnings: notes } = measured;
  const room = other === "measured" ? "Admission leaves room for it" : "beyond the bookings and their variation";
  return html(
    "div",
    { class: "stack" },
    warnings([...(alert ? [alert.message] : []), ...notes]),
    tiles(
      load == null
        ? tile("Measured load", badge("stopped", "warn"), `the last came ${duration(age)} ago`)
        : tile("Measured load", percent(load), `${percent(booked)} is booked`),
      tile("Dropped", dropped == null ? "–" : rate(dropped), "by its queue"),
      tile("Unexplained", rate(unexplained), room),
      allowed != null && tile("Other traffic may use", rate(allowed), "with all its viewers still within target"),
    ),
  );
}
