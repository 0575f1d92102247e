// Shows the view that the URL names.

import { analysis } from "./analysis.js";
import { AGAIN, askForToken, isPassing, json, latest, pause, token } from "./api.js";
import { button, card, fill, html } from "./dom.js";
import { gates } from "./gates.js";
import { links } from "./links.js";
import { plan } from "./plan.js";
import { dropped } from "./titles.js";
import { traces } from "./traces.js";
import { offer } from "./uploads.js";

/** @typedef {(root: HTMLElement, traces: any[], closed: AbortSignal) => void | Promise<void>} View */

/** @type {Record<string, View>} */
const VIEWS = { plan, traces, links, gates, analysis };

const find = (/** @type {string} */ selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
const fresh = latest(new AbortController().signal);

async function route() {
  const wanted = location.hash.slice(2).split("?")[0];
  const [name, closed] = [Object.hasOwn(VIEWS, wanted) ? wanted : "plan", fresh()];
  for (const link of document.querySelectorAll(".top nav a")) {
    const current = link.getAttribute("href") === `#/${name}`;
    link.ariaCurrent = current ? "page" : null;
    if (current) document.title = `${link.textContent} · Overbrim`;
  }
  try {
    const [{ traces }, { scope }] = await Promise.all(["/traces", "/rights"].map((path) => json({ path }, closed)));
    // The style sheet hides what `data-needs` a wider scope.
    document.body.dataset.scope = scope;
    document.body.classList.remove("away");
    await VIEWS[name](find("main"), traces, closed);
  } catch (error) {
    if (closed.aborted) return;
    fill(
      find("main"),
      card(
        "This view cannot be shown",
        html("p", {}, /** @type {Error} */ (error).message),
        button("Try again", route),
      ),
    );
    if (isPassing(error)) pause(AGAIN, closed).then(route, Boolean);
  }
}

/** @type {(theme: string | null) => void} */
function useTheme(theme) {
  const dark = theme ? theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  if (theme) document.documentElement.dataset.theme = theme;
  find("#theme").textContent = dark ? "Light" : "Dark";
  find("#theme").onclick = () => {
    localStorage.setItem("theme", dark ? "light" : "dark");
    useTheme(localStorage.getItem("theme"));
  };
}

useTheme(localStorage.getItem("theme"));
find("#token").hidden = !token();
find("#token").onclick = async () => (await askForToken("It is kept until this tab is closed.")) && route();
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.querySelector(".drop")?.classList.toggle("over", type === "dragover");
    const view = find('nav [href="#/plan"]').ariaCurrent ? "plan" : "traces";
    if (type === "drop" && document.body.dataset.scope === "admin")
      dropped(event.dataTransfer).then((files) => offer(files, "", view));
  });
}
addEventListener("hashchange", route);
route();
