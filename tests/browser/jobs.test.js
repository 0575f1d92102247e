// Everyday jobs, each from the first page. With SCREENSHOTS set to a folder, a picture of each is saved there.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import {
  besideRefusals,
  BINARY,
  call,
  file,
  openPage,
  press,
  settled,
  startBrowser,
  startService,
  title,
} from "./harness.js";
import { ladder, phoneClip } from "./media.js";

const NAME = "<b>news & more";
const folder = mkdtempSync(join(tmpdir(), "overbrim-"));
let service, browser;
before(async () => ([service, browser] = await Promise.all([startService("--no-examples"), startBrowser()])));
after(async () => {
  await browser.close();
  service.stop();
  rmSync(folder, { recursive: true });
});

/** Ends at phone width, which the page must fit. */
async function lookAt(page, name) {
  for (const width of [1280, 380]) {
    await page.setViewportSize({ width, height: 800 });
    await page.waitForFunction((width) => document.documentElement.scrollWidth === width, width);
    const { SCREENSHOTS: place } = process.env;
    if (place)
      await page
        .waitForTimeout(600)
        .then(() => page.screenshot({ path: join(place, `${name}-${width}.png`), fullPage: true }));
  }
}

async function answer(page, transport, viewing, viewers = "") {
  await page.getByLabel("How is it delivered?").selectOption(transport);
  await page.getByLabel("Live or on demand?").selectOption(viewing);
  await page.getByLabel("Viewers", { exact: true }).fill(viewers);
  await press(page, "Answer");
  await settled(page);
}

async function firstPage() {
  const opened = await openPage(browser, service.url);
  await opened.page.goto(service.url);
  return opened;
}

const numberIn = async (locator) => Number((await locator.first().innerText()).replace(/[^\d.]/g, ""));
const tile = (page, label) => page.locator(`.tile:has(> span:text-is("${label}")) strong`);

test("a phone clip gets the count that the command line gives, and on a phone the answer comes first", async () => {
  const [{ page, faults }, clip] = [await firstPage(), phoneClip(folder)];
  await page.locator(".drop input").setInputFiles(clip);
  await page.getByLabel("How is it delivered?").waitFor();
  await lookAt(page, "start");
  await answer(page, "hls_ts", "demand");
  const { value } = JSON.parse(
    execFileSync(BINARY, ["plan", clip, "--transport", "hls_ts", "--capacity", "1G", "--json"], { stdio: "pipe" }),
  );
  assert.equal(await numberIn(page.locator(".sentence strong")), value);
  await page.locator(".stress .tile").first().waitFor();
  await lookAt(page, "clip");
  const [top, form] = await Promise.all([".sentence", "form"].map((part) => page.locator(part).first().boundingBox()));
  assert.ok(top.y < form.y);
  assert.deepEqual(faults, []);
});

test("a ladder's folder is planned for 3,000 viewers, with shares", async () => {
  const { page, faults } = await firstPage();
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), press(page, "Choose a folder")]);
  await chooser.setFiles(ladder(folder, 20));
  await answer(page, "hls_ts", "demand", "3000");
  const atTheTop = await tile(page, "Capacity needed").innerText();
  const [low, high] = (await call(service, "GET", "/traces")).traces
    .filter(({ name }) => name.startsWith("film-"))
    .map((trace) => trace.wire_rate)
    .sort((a, b) => a - b);
  assert.ok(Math.abs(parseFloat(atTheTop) / ((3000 * high) / 0.94 / 1e9) - 1) < 0.02, atTheTop);
  await page.getByLabel("Shares of the renditions low, high").fill("100, 0");
  await tile(page, "Capacity needed").getByText("Mbit/s").waitFor();
  await settled(page);
  assert.ok(Math.abs((await numberIn(tile(page, "Capacity needed"))) / ((3000 * low) / 0.94 / 1e6) - 1) < 0.02);
  await lookAt(page, "ladder");
  assert.deepEqual(faults, []);
});

test("40 live channels share 5,000 viewers, other traffic takes room, and the report keeps names as text", async () => {
  const { page, faults } = await firstPage();
  const channels = Array.from({ length: 40 }, (_, number) =>
    file(`${number ? `ch${number}` : NAME}.txt`, title(number)),
  );
  await page.locator(".drop input").setInputFiles(channels);
  await answer(page, "rtmp", "live", "5000");
  const fitting = await numberIn(tile(page, "Viewers that fit"));
  assert.ok(fitting > 500 && fitting < 1000, `${fitting}`);
  await page.getByText("of your 5,000").waitFor();
  await lookAt(page, "channels");

  await page.getByText("More", { exact: true }).click();
  await page.getByLabel("Other traffic").fill("470M");
  await page.getByText("beside 470 Mbit/s of other traffic").waitFor();
  await settled(page);
  assert.ok(Math.abs((await numberIn(tile(page, "Viewers that fit"))) / fitting - 0.5) < 0.05);
  await lookAt(page, "other-traffic");

  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, "Save report")]);
  const report = await browser.newPage();
  await report.setContent(readFileSync(await saved.path(), "utf8"));
  assert.equal(
    await report.locator("h1").innerText(),
    `The link needs ${await tile(page, "Capacity needed").innerText()}`,
  );
  assert.deepEqual([await report.getByText(NAME).count(), await report.locator("b").count()], [1, 0]);
  await report.locator("svg polyline").waitFor();
  if (process.env.SCREENSHOTS) await report.pdf({ path: join(process.env.SCREENSHOTS, "report.pdf") });
  assert.deepEqual(faults, []);
});

test("a link says first whom it has refused and why, and one click plans for them all", async () => {
  await call(service, "PUT", "/traces/sport?transport=rtmp", title(7));
  await call(service, "PUT", "/links/quiet", { capacity: "1G", metric: "delay", delay: 0.5, target: 1e-4 });
  await call(service, "PUT", "/links/uplink", { capacity: "100M", metric: "delay", delay: 0.5, target: 1e-4 });
  await call(service, "PUT", "/gates/edge", { links: ["uplink"] });
  await call(service, "POST", "/links/uplink/measurements", { seconds: 1, bits: 2e6 });
  const start = (id) =>
    fetch(`${service.url}/gates/edge/nginx-rtmp`, {
      method: "POST",
      body: `call=play&app=vod&name=sport&addr=a&clientid=${id}`,
    });
  const refused = (await Promise.all(Array.from({ length: 120 }, (_, id) => start(id)))).filter(({ ok }) => !ok).length;

  const { page, faults } = await firstPage();
  await page.getByRole("link", { name: "Gates" }).click();
  await tile(page, "Refused").getByText(String(refused)).waitFor();
  await lookAt(page, "gate");
  await page.getByRole("link", { name: "Links" }).click();
  assert.match(await page.locator(".links tbody tr").first().innerText(), new RegExp(`uplink[^]*refused ${refused}`));
  await page.getByRole("link", { name: "uplink" }).click();
  await page.getByText(`${refused} would have taken the mean load over its limit`).waitFor();
  const enough = await numberIn(page.locator("p", { hasText: "would have served all 120" }).locator("strong"));
  await page.locator(".decisions td").first().waitFor();
  await lookAt(page, "refusals");
  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, "Save CSV")]);
  assert.equal(readFileSync(await saved.path(), "utf8").match(/^"20\d\d-\d\d-\d\dT/gm).length, 120);
  await page.getByRole("link", { name: "Open this mix in Plan" }).click();
  await settled(page);
  assert.ok(Math.abs((await numberIn(tile(page, "Capacity needed"))) / enough - 1) < 0.02);
  assert.deepEqual(faults, []);
});

test("while the service is away figures look old, and Plan tries again", async () => {
  const { page } = await firstPage();
  const away = (route) => route.abort();
  await page.getByRole("link", { name: "Links" }).click();
  await page.locator(".links td").first().waitFor();
  await page.route("**/links", away);
  await page.getByText("so these figures are old").waitFor();
  await page.unroute("**/links");
  await page.goto(`${service.url}/#/plan?sources=[{"trace":"sport"}]`);
  await settled(page);
  const before = await numberIn(page.locator(".sentence strong"));
  await page.route("**/plan", away);
  await page.getByLabel("Capacity", { exact: true }).fill("2G");
  await page.locator(".results.stale").waitFor();
  await page.unroute("**/plan");
  await page.locator(".results:not(.stale)").waitFor();
  assert.ok((await numberIn(page.locator(".sentence strong"))) > 1.9 * before);
});

test("a read token sees no button that it cannot use", async (context) => {
  const guarded = await startService("--read-token", "a-token-for-this-test", "--admin-token", "another-for-this-test");
  context.after(guarded.stop);
  for (const line of ["link set up --capacity 1G --transport rtmp", "gate set edge --link up"]) {
    execFileSync(BINARY, [...line.split(" "), "--to", guarded.url, "--token", "another-for-this-test"], {
      stdio: "pipe",
    });
  }
  const { page, faults } = await openPage(browser, guarded.url);
  await page.addInitScript(() => sessionStorage.setItem("token", "a-token-for-this-test"));
  for (const [view, text] of Object.entries({
    traces: "How it is sent",
    "links?name=up": "Recent decisions",
    links: "Nearly full",
    gates: "Ladders",
  })) {
    await page.goto(`${guarded.url}/#/${view}`);
    await page.getByText(text, { exact: true }).waitFor();
    const shown = await page.locator("main :is(button, .button, summary, .drop):visible").allInnerTexts();
    assert.deepEqual(
      shown.filter((label) => /Delete|Save (the|how)|Create|New|Admit|Replace|Drop/.test(label)),
      [],
      view,
    );
  }
  assert.deepEqual(besideRefusals(faults), []);
});
