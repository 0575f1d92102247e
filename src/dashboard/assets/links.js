// The table of links, with the worst first.

import { json, keepLooking } from "./api.js";
import { button, card, fill, hint, html, pager, refresh, searchBox, table, tile, tiles } from "./dom.js";
import { clearErrors, showError } from "./form.js";
import { chance, count, percent, rate } from "./format.js";
import { linkPage } from "./link-page.js";
import { gauge, NEARLY_FULL, newLinkForm, standing } from "./link-parts.js";
import { address, heading, recall, remember, toolbar } from "./share.js";

/** Rows on a page. More would be scrolled past, and cost time at every refresh. */
const PAGE = 25;

/** @type {(link: any) => number} */
const riskOf = ({ risk }) => risk?.estimate ?? risk?.upper_bound ?? -1;

/** @type {(link: any) => HTMLElement} */
const riskCell = (link) =>
  html(
    "span",
    {},
    link.risk ? `${link.risk.estimate == null ? "≤ " : ""}${chance(riskOf(link))}` : "–",
    ...link.warnings.map(hint),
  );

/**
 * Each sorts by `rank`, from the highest, except names.
 * @type {Record<string, {title: string, rank: (link: any) => number, cell: (link: any) => import("./dom.js").Child}>}
 */
const COLUMNS = {
  name: {
    title: "Link",
    rank: () => 0,
    cell: ({ name }) => html("a", { href: address("links", { name }), "data-key": `link ${name}` }, name),
  },
  full: { title: "Full", rank: (link) => link.fullness ?? -1, cell: gauge },
  // Refusals come first. A link that is not known to be within its target comes before those that are.
  state: {
    title: "State",
    rank: (link) =>
      link.refused > 0
        ? 1e6 + link.refused
        : link.over_target || link.measured?.alert
          ? 2 + (link.fullness ?? 0)
          : (link.fullness ?? 2),
    cell: standing,
  },
  streams: { title: "Viewers", rank: (link) => link.streams, cell: (link) => count(link.streams) },
  capacity: { title: "Capacity", rank: (link) => link.capacity, cell: (link) => rate(link.capacity) },
  load: {
    title: "Mean load",
    rank: (link) => link.load ?? -1,
    cell: (link) => (link.load == null ? "–" : percent(link.load)),
  },
  risk: { title: "Risk", rank: riskOf, cell: riskCell },
};

const NAMES = new Intl.Collator(undefined, { numeric: true });

/** @type {(all: any[]) => HTMLElement} */
function overview(all) {
  const having = (/** @type {(link: any) => boolean} */ test) => count(all.filter(test).length);
  return tiles(
    tile(
      "Refusing",
      having((link) => link.refused > 0),
      `${count(all.reduce((sum, link) => sum + link.refused, 0))} refusals in the last hour`,
    ),
    tile(
      "Over target",
      having((link) => link.over_target),
      "holding more than the target allows",
    ),
    tile(
      "Nearly full",
      having((link) => !link.over_target && link.fullness >= NEARLY_FULL),
      `from ${percent(NEARLY_FULL)} of what they can admit`,
    ),
    tile("Links", count(all.length), `${count(all.reduce((sum, link) => sum + link.streams, 0))} viewers`),
  );
}

/** @type {import("./app.js").View} */
export function links(root, traces, closed) {
  const { name } = recall({ name: "" });
  if (name) return linkPage(root, name, traces, closed);
  const state = recall({ search: "", sort: "state", order: "" });
  const [numbers, rows, trouble] = [
    html("div"),
    html("div", { class: "links" }),
    html("div", {}, html("p", { class: "error general", role: "alert" })),
  ];
  /** @type {any[]} */
  let all = [];
  let page = 0;

  const chosen = () => {
    const { rank } = COLUMNS[Object.hasOwn(COLUMNS, state.sort) ? state.sort : "state"];
    const found = all.filter((link) => link.name.toLowerCase().includes(state.search.trim().toLowerCase()));
    found.sort((a, b) => rank(b) - rank(a) || NAMES.compare(a.name, b.name));
    return state.order === "reverse" ? found.reverse() : found;
  };
  const change = (/** @type {object} */ values) => {
    remember("links", Object.assign(state, values));
    page = 0;
    show();
  };
  const sorter = (/** @type {string} */ key) => {
    const isReversed = state.order === "reverse";
    const arrow = state.sort !== key ? "" : isReversed === (key === "name") ? " ↓" : " ↑";
    const sort = () => change({ sort: key, order: state.sort === key && state.order !== "reverse" ? "reverse" : "" });
    return button(COLUMNS[key].title + arrow, sort, { class: "sort", "data-key": key });
  };
  const turn = (/** @type {number} */ step) => () => {
    page += step;
    show();
  };

  function show() {
    const found = chosen();
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE) - 1));
    const [from, to] = [page * PAGE, Math.min(found.length, (page + 1) * PAGE)];
    const cells = found.slice(from, to).map((link) => Object.values(COLUMNS).map(({ cell }) => cell(link)));
    const turns = { Previous: page > 0 && turn(-1), Next: to < found.length && turn(1) };
    const nothing = hint(
      all.length
        ? "No link has that in its name."
        : "No links yet. Create one, and then try, admit and release viewers on it.",
    );
    refresh(
      rows,
      found.length ? table(Object.keys(COLUMNS).map(sorter), cells) : nothing,
      found.length > PAGE && pager(turns, `${from + 1} to ${to} of ${count(found.length)}`),
    );
    refresh(numbers, all.length > 0 && overview(all));
  }

  const creator = html(
    "details",
    { class: "card", "data-needs": "admin" },
    html("summary", {}, "New link"),
    newLinkForm((name) => (location.hash = address("links", { name }))),
  );
  const fields = ["name", "over_target", "fullness", "streams", "refused", "capacity", "load", "mode"];
  const sheet = () => [
    [...fields, "risk"],
    ...chosen().map((link) => [...fields.map((field) => link[field]), link.risk?.estimate]),
  ];
  const search = searchBox("Search the links", state.search, (search) => change({ search }));
  const about = hint(
    "Full is the share of the viewers that a link can admit, in its present mix. That comes well before its capacity is used.",
  );
  fill(
    root,
    heading(
      "Links",
      "What each link carries, and what it can still take.",
      toolbar("links", () => [{ path: "/links" }], sheet),
    ),
    html("div", { class: "stack" }, trouble, numbers, creator, card(null, search, rows, about)),
  );
  const look = async (/** @type {AbortSignal} */ signal) => {
    all = (await json({ path: "/links" }, signal)).links;
    creator.open ||= !all.length;
    clearErrors(trouble);
    show();
  };
  keepLooking(closed, look, (error) => showError(trouble, error))();
}
