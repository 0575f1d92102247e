// An operator's service: no example traces, the user's own files, and 500 links.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { after, before, test } from "node:test";
import {
  addManyLinks,
  besideRefusals,
  call,
  file,
  openPage,
  press,
  settled,
  startBrowser,
  startService,
  title,
} from "./harness.js";

const PHONE = { viewport: { width: 380, height: 800 } };
const width = (page) => page.evaluate(() => document.documentElement.scrollWidth);

/** Four seconds of ffmpeg's test pattern. */
function film() {
  const line = "-v error -f lavfi -i testsrc2=size=160x96:rate=25 -t 4 -g 25 -c:v libx264 -f matroska -";
  return { name: "film.mkv", mimeType: "video/x-matroska", buffer: execFileSync("ffmpeg", line.split(" ")) };
}

let service, browser;
before(async () => ([service, browser] = await Promise.all([startService("--no-examples"), startBrowser()])));
after(async () => {
  await browser.close();
  service.stop();
});

test("with no traces every view says what to add, and a film leads to a plan and to every analysis", async () => {
  const { page, faults } = await openPage(browser, service.url, PHONE);
  const empty = {
    traces: "Add a file",
    links: "No links yet",
    gates: "No links yet",
    analysis: "This needs a trace",
    plan: "A film is enough",
  };
  for (const [view, text] of Object.entries(empty)) {
    await page.goto(`${service.url}/#/${view}`);
    await page.getByText(text).waitFor();
    assert.equal(await width(page), 380, view);
  }
  await page.getByRole("link", { name: "Traces" }).click();
  await page.getByText("Add a file").waitFor();
  await page.locator("input[type=file]").setInputFiles(film());
  await page.getByText("100 frames").waitFor();
  await press(page, "Store it and plan");
  await settled(page);
  assert.equal(await width(page), 380);

  await page.goto(`${service.url}/#/analysis?kind=packet-loss`);
  await page.getByText("This needs a trace of packets").waitFor();
  const packets = Array.from({ length: 2000 }, (_, index) => `${(index + 9 * Math.floor(index / 10)) / 1000},1200`);
  await call(service, "PUT", "/traces/lan?kind=packets&unit=byte", packets.join("\n"));
  for (const kind of ["region", "network", "waiting-time", "packet-loss"]) {
    await page.goto("about:blank");
    await page.goto(`${service.url}/#/analysis?kind=${kind}`);
    await settled(page);
  }
  await page.getByLabel("Capacity").fill("1M");
  await press(page, "Run");
  await page
    .locator(".tile")
    .first()
    .getByText(/^0\.[78]/)
    .first()
    .waitFor();
  assert.deepEqual(faults, []);
});

test("many files are stored at once, and a trace in use is corrected", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(`${service.url}/#/traces`);
  await page
    .locator(".drop input")
    .setInputFiles([file("news.txt", title(1)), file("bad.txt", "RIFF....AVI LIST"), file("sport.txt", title(2))]);
  await press(page, "Store them");
  await page.getByText("2 of 3 are stored").waitFor();
  assert.match(await page.getByRole("row", { name: "not stored" }).innerText(), /AVI/);

  await call(service, "PUT", "/links/small", { capacity: "100 Mbit/s", buffer: "50 ms", target: 1e-6 });
  await call(service, "POST", "/reservations", {
    links: ["small"],
    sources: [{ trace: "news", count: 2 }],
    label: "own",
  });
  await page.goto(`${service.url}/#/traces?name=news`);
  await page.getByLabel("Live or on demand?").selectOption("live");
  await page.getByLabel("A rendition of the channel").fill("<b>news</b>");
  await page.getByLabel("Key frames on one clock?").selectOption("clock");
  await page.getByLabel("Time between key frames").fill("400 ms");
  await press(page, "Save how it is sent");
  await page.getByText("The trace is changed").waitFor();
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press(page, "Replace with a file")]);
  await chooser.setFiles(file("other.txt", title(200)));
  await press(page, "Store the trace");
  await press(page, "Replace it");
  await page.getByRole("heading", { name: "news" }).waitFor();
  const news = await call(service, "GET", "/traces/news");
  assert.deepEqual([news.spread, news.peak_rate], [0, 26_000 * 8 * 25]);
  assert.deepEqual([news.channel, news.key_clock], ["<b>news</b>", 0.4]);
  await call(service, "DELETE", "/reservations?label=own");
  await fetch(`${service.url}/links/small`, { method: "DELETE" });
  assert.deepEqual(besideRefusals(faults), []);
});

test("500 links make a short table with the worst first, from one request", async () => {
  await addManyLinks(service);
  const { page, faults } = await openPage(browser, service.url);
  const paths = new Set();
  page.on("request", (request) => request.resourceType() === "fetch" && paths.add(new URL(request.url()).pathname));
  await page.goto(`${service.url}/#/links`);
  const first = page.locator("tbody tr").first();
  assert.match(await first.innerText(), /edge-377[^]*\d{3}%[^]*over target/);
  assert.equal(await first.locator("progress").getAttribute("value"), "1");
  assert.deepEqual([...paths].sort(), ["/links", "/rights", "/traces"]);
  assert.ok((await page.evaluate(() => document.documentElement.scrollHeight)) < 2000);
  await press(page, "Viewers");
  assert.match(await first.innerText(), /^core/);
  await press(page, "Next");
  await page.getByText("26 to 50 of 500").waitFor();
  await page.getByLabel("Search the links").fill("edge-49");
  assert.equal(await page.locator("tbody tr").count(), 11);
  await page.setViewportSize(PHONE.viewport);
  assert.equal(await width(page), 380);
  assert.deepEqual(faults, []);
});

test("a link's page lists its titles and labels, keeps what is not edited, and never stands in for another", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(`${service.url}/#/links?name=core`);
  await page.getByText("Titles: 300.").waitFor();
  await page.getByLabel("Search the titles").fill("title-299");
  assert.equal(await page.locator(".titles tbody tr").count(), 1);
  await page.getByRole("row", { name: "region-2" }).getByRole("button", { name: "Release" }).waitFor();
  await page.locator(".history svg").waitFor();
  await page.getByLabel("Target").fill("1e-5");
  await press(page, "Save the changes");
  await page.getByText("The link is changed").waitFor();
  const { capacity, mode, target } = await call(service, "GET", "/links/core");
  assert.deepEqual([capacity, mode, target], [3_123_456_789, "shadow", 1e-5]);
  await page.setViewportSize(PHONE.viewport);
  await page.waitForFunction(() => document.documentElement.scrollWidth === 380);

  await page.goto(`${service.url}/#/links?name=cor`);
  await page.getByText("There is no link named cor.").waitFor();
  assert.equal(await page.getByRole("button", { name: "Delete" }).count(), 0);
  assert.deepEqual(besideRefusals(faults), []);
});
