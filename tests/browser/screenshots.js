// Saves a picture of every view: node tests/browser/screenshots.js FOLDER

import { join } from "node:path";
import { openPage, settled, startBrowser, startService } from "./harness.js";

const [service, browser] = [await startService(), await startBrowser()];
const send = (method, path, body) => fetch(service.url + path, { method, body: JSON.stringify(body) });
for (const [name, capacity] of [
  ["uplink", "100 Mbit/s"],
  ["west", "60 Mbit/s"],
]) {
  await send("PUT", `/links/${name}`, { capacity, buffer: "50 ms", target: 1e-6 });
  for (const count of [10, 8, 12, 9]) {
    await send("POST", "/reservations", { links: [name], sources: [{ trace: "synthetic-movie", count }] });
  }
}
const analyses = ["region", "network", "packet-loss", "waiting-time", "cell-delay"].map(
  (kind) => `analysis?kind=${kind}`,
);
const looks = { light: {}, phone: { viewport: { width: 390, height: 800 }, colorScheme: "dark" } };
for (const [look, options] of Object.entries(looks)) {
  for (const view of ["plan", "traces", "links", ...analyses]) {
    const { page, faults } = await openPage(browser, service.url, options);
    await page.goto(`${service.url}/#/${view}`);
    await (
      { traces: () => page.locator("rect").first().waitFor(), links: () => page.locator("td").first().waitFor() }[
        view
      ] ?? settled
    )(page);
    await page.waitForTimeout(500);
    await page.screenshot({ path: join(process.argv[2], `${view.split("=").pop()}-${look}.png`), fullPage: true });
    faults.forEach((fault) => console.error(view, fault));
    await page.close();
  }
}
await browser.close();
service.stop();
