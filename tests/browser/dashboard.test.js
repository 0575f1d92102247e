import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import {
  besideRefusals,
  call,
  file,
  openExample,
  openPage,
  press,
  settled,
  startBrowser,
  startService,
} from "./harness.js";

const NAME = `<img src=x onerror=alert(1)> "it's"`;
const sizes = Array.from({ length: 3000 }, (_, frame) => (frame % 12 ? 3000 + ((frame * frame) % 2000) : 30000));

let service, browser;
before(async () => ([service, browser] = await Promise.all([startService(), startBrowser()])));
after(async () => {
  await browser.close();
  service.stop();
});

test("from a file to a plan, then admit until refused, and release", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(service.url);
  await openExample(page);
  await settled(page);
  assert.match(await page.locator(".sentence").innerText(), /The chance of overflow is \d/);

  await page.getByRole("link", { name: "Traces" }).click();
  await page
    .locator("input[type=file]")
    .setInputFiles(
      file("synthetic.csv", `time [s],size [bit]\n${sizes.map((size, frame) => `${frame / 25},${size}`).join("\n")}`),
    );
  await page.getByText("3,000 frames").waitFor();
  await page.getByLabel("Unit", { exact: true }).selectOption("byte");
  await page.getByText("but byte was used").waitFor();
  await page.getByLabel("Name").fill(NAME);
  await press(page, "Store the trace");
  await page.getByRole("heading", { name: NAME }).waitFor();
  await page.locator("rect").first().waitFor();

  await page.getByRole("link", { name: "Plan with it" }).click();
  await page.getByLabel("Viewers", { exact: true }).fill("40");
  await page.getByText("of your 40").waitFor();
  await settled(page);
  const needed = await page.locator(".tile strong").first().innerText();
  await page.getByLabel("Capacity", { exact: true }).fill(needed);
  await page.locator('.results[aria-busy="true"]').waitFor();
  await settled(page);
  assert.ok(["39", "40"].includes(await page.locator(".tile strong").nth(1).innerText()));
  await press(page, "Copy as curl");
  assert.match(await page.evaluate(() => navigator.clipboard.readText()), /^curl '.*\/estimate' -d '.*it'\\''s/);
  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, "Save CSV")]);
  assert.match(readFileSync(await saved.path(), "utf8"), /^"count","overflow".*\r\n\d/);
  await page.reload();
  await settled(page);
  assert.equal(await page.getByLabel("Capacity", { exact: true }).inputValue(), needed);

  await page.getByRole("link", { name: "Links" }).click();
  await page.getByText("No links yet").waitFor();
  await page.getByLabel("Name").fill(NAME);
  await page.getByLabel("Capacity").fill(needed);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: NAME }).waitFor();
  await page.getByLabel("Trace", { exact: true }).selectOption(NAME);
  await page.getByLabel("Viewers", { exact: true }).fill("9");
  const outcomes = [];
  while (outcomes.at(-1) !== "Refused" && outcomes.length < 9) {
    await press(page, "Admit");
    outcomes.push(await page.locator(".result .badge").innerText());
  }
  assert.deepEqual(outcomes, ["Admitted", "Admitted", "Admitted", "Admitted", "Refused"]);
  await page.getByText("Viewers: 36.").waitFor();
  await page.locator(".decisions").getByText("refused").waitFor();
  await press(page, "Release");
  await page.getByText("Viewers: 27.").waitFor();
  await press(page, "Try");
  assert.equal(await page.locator(".result .badge").innerText(), "Would fit");
  assert.equal(await page.locator("main img").count(), 0);
  assert.deepEqual(besideRefusals(faults), []);
});

test("every analysis shows its example at phone width, and a long run can be cancelled", async () => {
  const { page, faults } = await openPage(browser, service.url, { viewport: { width: 380, height: 800 } });
  for (const kind of ["region", "network", "packet-loss", "waiting-time", "cell-delay"]) {
    await page.goto("about:blank");
    await page.goto(`${service.url}/#/analysis?kind=${kind}`);
    await settled(page);
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380, kind);
  }
  await page.getByLabel("Relative error").fill("0.0001");
  await press(page, "Run");
  await page.waitForFunction(() => document.querySelector("progress").value > 0);
  await Promise.all([
    page.waitForResponse((response) => response.request().method() === "DELETE"),
    press(page, "Cancel"),
  ]);
  assert.equal((await (await fetch(`${service.url}/jobs`)).json()).jobs[0].status, "cancelled");
  assert.deepEqual(faults, []);
});

test("a plan asks how streams are sent, and stands beside the rules and the stress cases", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(service.url);
  await openExample(page);
  await page.getByLabel("Capacity", { exact: true }).fill("150M");
  await page.getByLabel("Target").fill("99.9999%");
  await page.getByText("Your target is about 3 seconds a month").waitFor();
  await page.locator(".stress .tile").nth(3).waitFor();
  const cases = await page.locator(".stress .tile strong").allInnerTexts();
  assert.match(await page.getByRole("row", { name: "Mean plus 15%" }).innerText(), /Mbit\/s[^]*over target/);
  assert.match(await page.getByRole("row", { name: "Peak rate" }).innerText(), /never/);

  await page.getByLabel("Live or on demand?").selectOption("live");
  await page.locator(".sentence").getByText("Over target").waitFor();
  await settled(page);
  const live = parseFloat(await page.locator(".tile strong").first().innerText());
  assert.ok(Math.abs(live / parseFloat(cases[1]) - 1) < 0.03, `${live} ${cases}`);

  await page.getByText("More", { exact: true }).click();
  await page.getByLabel("Paced or not?").selectOption("bursts");
  await page.getByLabel("Each stream's line rate").fill("1k");
  await page.locator('[data-field="line"]').getByText("must be above the mean rate").waitFor();
  assert.deepEqual(besideRefusals(faults), []);
});

test("a gate shows the manual's configuration for each server", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await call(service, "PUT", "/links/uplink", { capacity: 1e8, buffer: "50 ms", target: 1e-6 });
  await page.goto(`${service.url}/#/gates`);
  await page.getByLabel("Name").fill("edge");
  await page.getByLabel("Link", { exact: true }).selectOption("uplink");
  await page.getByLabel("Secret").fill("choose-your-own-secret");
  await press(page, "Create the gate");
  await page.getByLabel("Where the server reaches Overbrim").fill("http://127.0.0.1:8080");
  for (const server of ["nginx", "Caddy", "MediaMTX", "SRS"]) {
    await press(page, server);
    const shown = await page.locator("pre").textContent();
    assert.ok(shown.length > 100 && readFileSync("docs/gates.md", "utf8").includes(`${shown}\`\`\``), shown);
  }
  await page.getByLabel("Release after a silence of").fill("1 d");
  await press(page, "Save the changes");
  await page.getByRole("cell", { name: "24 h" }).waitFor();
  const { ttl, has_secret: hasSecret, streams } = await call(service, "GET", "/gates/edge");
  assert.deepEqual([ttl, hasSecret, streams], [86_400, true, []]);

  await call(service, "PUT", `/gates/${encodeURIComponent('a;b$c"d')}`, { links: ["uplink"] });
  await page.goto(`${service.url}/#/gates?name=${encodeURIComponent('a;b$c"d')}`);
  await page.getByText("/gates/a%3Bb%24c%22d/auth;").waitFor();
  assert.deepEqual(faults, []);
});

test("errors stand beside their fields", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(service.url);
  await openExample(page);
  await page.getByLabel("Capacity", { exact: true }).fill("85 furlongs");
  await page.locator('[data-field="capacity"]').getByText("is not a rate").waitFor();
  await page.getByRole("link", { name: "Traces" }).click();
  await page.locator("input[type=file]").setInputFiles(file("synthetic.csv", sizes.join("\n")));
  await page.locator('[data-field="unit"]').getByText("bits or bytes").waitFor();
  await page.getByLabel("Unit", { exact: true }).selectOption("byte");
  await page.locator('[data-field="frame_rate"]').getByText("gives no times").waitFor();
  await page.getByLabel("Frames a second").fill("25");
  await page.getByText("3,000 frames").waitFor();
  assert.deepEqual(besideRefusals(faults), []);
});

test("it asks for a token, and the reference page loads", async (context) => {
  const guarded = await startService("--read-token", "a-token-for-this-test");
  context.after(guarded.stop);
  const { page, faults } = await openPage(browser, guarded.url);
  await page.goto(guarded.url);
  await page.getByLabel("Bearer token").fill("a-token-for-this-test");
  await page.keyboard.press("Enter");
  await openExample(page);
  await settled(page);
  await page.getByRole("link", { name: "API" }).click();
  await page.getByText("How likely is this link's buffer to overflow?").click();
  await page.getByText("Request body").waitFor();
  assert.deepEqual(besideRefusals(faults), []);
});
