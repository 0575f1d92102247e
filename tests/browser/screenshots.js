// Saves a picture of every view, wide and at phone width: node tests/browser/screenshots.js FOLDER

import { join } from "node:path";
import {
  addManyLinks,
  call,
  file,
  openExample,
  openPage,
  press,
  settled,
  startBrowser,
  startService,
  title,
} from "./harness.js";

const [service, browser] = [await startService(), await startBrowser()];
await addManyLinks(service);
await call(service, "PUT", "/gates/edge", {
  links: ["core"],
  streams: [{ match: "live/*", trace: "synthetic-movie" }],
});

const showing = (selector) => (page) => page.locator(selector).first().waitFor();
async function storeFiles(page) {
  await page.locator(".drop input").setInputFiles([file("title-1.txt", title(1)), file("bad.avi", "RIFF....AVI LIST")]);
  await press(page, "Store them");
  await page.getByText("1 of 2 are stored").waitFor();
}
const analyses = ["region", "network", "packet-loss", "waiting-time", "cell-delay"];
const views = [
  ["start", "plan", showing(".drop")],
  ["plan", "plan", (page) => openExample(page).then(() => showing(".stress .tile")(page))],
  ["traces", "traces?name=synthetic-movie", showing("rect")],
  ["uploads", "traces", storeFiles],
  ["links", "links", showing("td")],
  ["link", "links?name=core", showing(".decisions td")],
  ["overloaded", "links?name=edge-377", showing(".decisions td")],
  ["gates", "gates", showing("pre")],
  ...analyses.map((kind) => [kind, `analysis?kind=${kind}`, settled]),
];
const looks = { light: {}, phone: { viewport: { width: 390, height: 800 }, colorScheme: "dark" } };
for (const [look, options] of Object.entries(looks)) {
  for (const [name, view, ready] of views) {
    const { page, faults } = await openPage(browser, service.url, options);
    await page.goto(`${service.url}/#/${view}`);
    await ready(page);
    await page.waitForTimeout(500);
    await page.screenshot({ path: join(process.argv[2], `${name}-${look}.png`), fullPage: true });
    faults.forEach((fault) => console.error(name, fault));
    await page.close();
  }
}
await browser.close();
service.stop();
