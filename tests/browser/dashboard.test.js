import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, test } from "node:test";
import { openPage, settled, startBrowser, startService } from "./harness.js";

const NAME = `<img src=x onerror=alert(1)> "it's"`;
const sizes = Array.from({ length: 3000 }, (_, frame) => (frame % 12 ? 3000 + ((frame * frame) % 2000) : 30000));
const file = (text) => ({ name: "synthetic.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
const press = (page, name) => page.getByRole("button", { name, exact: true }).first().click();
const isRefusalNote = (fault) => /status of 4\d\d/.test(fault);

let service, browser;
before(async () => ([service, browser] = await Promise.all([startService(), startBrowser()])));
after(async () => {
  await browser.close();
  service.stop();
});

test("from a file to a plan, then admit until refused, and release", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(service.url);
  await settled(page);
  assert.match(await page.locator(".sentence").innerText(), /The chance of overflow is \d/);

  await page.getByRole("link", { name: "Traces" }).click();
  await page
    .locator("input[type=file]")
    .setInputFiles(file(`time [s],size [bit]\n${sizes.map((size, frame) => `${frame / 25},${size}`).join("\n")}`));
  await page.getByText("3,000 frames").waitFor();
  await page.getByLabel("Unit", { exact: true }).selectOption("byte");
  await page.getByText("but byte was used").waitFor();
  await page.getByLabel("Name").fill(NAME);
  await press(page, "Store the trace");
  await page.getByRole("heading", { name: NAME }).waitFor();
  await page.locator("rect").first().waitFor();

  await page.getByRole("link", { name: "Plan with it" }).click();
  await settled(page);
  const needed = await page.locator(".tile strong").first().innerText();
  await page.getByLabel("Capacity", { exact: true }).fill(needed);
  await page.locator('.results[aria-busy="true"]').waitFor();
  await settled(page);
  assert.ok(["39", "40"].includes(await page.locator(".tile strong").nth(1).innerText()));
  await press(page, "Copy as curl");
  assert.match(await page.evaluate(() => navigator.clipboard.readText()), /^curl '.*\/estimate' -d '.*it'\\''s/);
  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, "Save CSV")]);
  assert.match(readFileSync(await saved.path(), "utf8"), /^"capacity","overflow".*\r\n\d/);
  await page.reload();
  await settled(page);
  assert.equal(await page.getByLabel("Capacity", { exact: true }).inputValue(), needed);

  await page.getByRole("link", { name: "Links" }).click();
  await page.getByLabel("Name").fill(NAME);
  await page.getByLabel("Capacity").fill(needed);
  await page.keyboard.press("Enter");
  await page.getByRole("heading", { name: NAME }).waitFor();
  await page.getByLabel("Trace").selectOption(NAME);
  await page.getByLabel("Streams", { exact: true }).fill("9");
  const outcomes = [];
  while (outcomes.at(-1) !== "Refused" && outcomes.length < 9) {
    await press(page, "Admit");
    outcomes.push(await page.locator(".result .badge").innerText());
  }
  assert.deepEqual(outcomes, ["Admitted", "Admitted", "Admitted", "Admitted", "Refused"]);
  await page.getByText(`36 × ${NAME}`).waitFor();
  await press(page, "Release");
  await page.getByText(`27 × ${NAME}`).waitFor();
  await press(page, "Try");
  assert.equal(await page.locator(".result .badge").innerText(), "Would fit");
  assert.equal(await page.locator("main img").count(), 0);
  assert.deepEqual(faults, []);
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

test("errors stand beside their fields", async () => {
  const { page, faults } = await openPage(browser, service.url);
  await page.goto(service.url);
  await page.getByLabel("Capacity", { exact: true }).fill("85 furlongs");
  await page.locator('[data-field="capacity"]').getByText("is not a rate").waitFor();
  await page.getByRole("link", { name: "Traces" }).click();
  await page.locator("input[type=file]").setInputFiles(file(sizes.join("\n")));
  await page.locator('[data-field="unit"]').getByText("bits or bytes").waitFor();
  await page.getByLabel("Unit", { exact: true }).selectOption("byte");
  await page.locator('[data-field="frame_rate"]').getByText("gives no times").waitFor();
  await page.getByLabel("Frames a second").fill("25");
  await page.getByText("3,000 frames").waitFor();
  assert.deepEqual(
    faults.filter((fault) => !isRefusalNote(fault)),
    [],
  );
});

test("it asks for a token, and the reference page loads", async (context) => {
  const guarded = await startService("--read-token", "a-token-for-this-test");
  context.after(guarded.stop);
  const { page, faults } = await openPage(browser, guarded.url);
  await page.goto(guarded.url);
  await page.getByLabel("Bearer token").fill("a-token-for-this-test");
  await page.keyboard.press("Enter");
  await settled(page);
  await page.getByRole("link", { name: "API" }).click();
  await page.getByText("How likely is this link's buffer to overflow?").click();
  await page.getByText("Request body").waitFor();
  assert.deepEqual(
    faults.filter((fault) => !isRefusalNote(fault)),
    [],
  );
});
