// Starts the service and a headless Chromium. OVERBRIM names the binary, and CHROMIUM the browser.

import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export const BINARY = process.env.OVERBRIM ?? "target/release/overbrim";

export async function startService(...flags) {
  const folder = mkdtempSync(join(tmpdir(), "overbrim-"));
  const settings = ["--listen", "127.0.0.1:0", "--database", `sqlite:${join(folder, "test.db")}`, ...flags];
  const child = spawn(BINARY, ["serve", ...settings]);
  const url = await new Promise((resolve, reject) => {
    child.on("error", reject).on("exit", () => reject(new Error("the service did not start")));
    createInterface(child.stderr).on("line", (line) => line.includes('"listening"') && resolve(JSON.parse(line).url));
  });
  const stop = () => {
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  };
  return { url, stop };
}

export function startBrowser() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync), args });
}

/** A page, with everything that it must never do gathered in `faults`. */
export async function openPage(browser, url, options = {}) {
  const permissions = ["clipboard-read", "clipboard-write"];
  const context = await browser.newContext({ viewport: { width: 1280, height: 860 }, permissions, ...options });
  const [page, faults] = [await context.newPage(), []];
  page.setDefaultTimeout(60_000);
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(String(error)));
  await context.route(
    (address) => address.origin !== url,
    (route) => {
      faults.push(`a request to ${route.request().url()}`);
      return route.abort();
    },
  );
  return { page, faults };
}

/** Polls until there is a value. The limit only keeps a broken test from hanging. */
export async function until(look) {
  for (const start = Date.now(); Date.now() - start < 90_000;) {
    const value = await look();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 200));
  }
  throw new Error(`it never happened: ${look}`);
}

export const openExample = (page) => page.getByRole("link", { name: "Try an example" }).click();

export const settled = (page) => page.locator('.results[aria-busy="false"] svg').first().waitFor();

export const press = (page, name) => page.getByRole("button", { name, exact: true }).first().click();
export const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
/** Chromium logs every refusal of a request as an error. */
export const besideRefusals = (faults) => faults.filter((fault) => !/status of 4\d\d/.test(fault));

/** Sends JSON, or text as it is, and returns the reply's JSON. */
export async function call(service, method, path, body) {
  const reply = await fetch(service.url + path, {
    method,
    body: typeof body === "string" ? body : JSON.stringify(body),
  });
  if (!reply.ok) throw new Error(`${method} ${path}: ${await reply.text()}`);
  return reply.json();
}

/** A synthetic title of 24 seconds. */
export function title(number) {
  const size = (frame) => (frame % 12 ? 3000 + (((frame + number) * frame) % 2000) : 20000 + 30 * number);
  return `# frame rate: 25\nsize [byte]\n${Array.from({ length: 600 }, (_, frame) => size(frame)).join("\n")}\n`;
}

/** 500 links. `edge-377` is over its target, and `core` is in shadow mode and carries 300 titles. */
export async function addManyLinks(service) {
  const settings = { capacity: "100 Mbit/s", buffer: "50 ms", target: 1e-6 };
  const titles = Array.from({ length: 300 }, (_, number) => `title-${number}`);
  for (const [number, name] of titles.entries()) await call(service, "PUT", `/traces/${name}`, title(number));
  await call(service, "PUT", "/links/core", { capacity: 3_123_456_789, buffer: "50 ms", target: 1e-6, mode: "shadow" });
  for (const start of [0, 100, 200]) {
    const sources = titles.slice(start, start + 100).map((trace, index) => ({ trace, count: 1 + (index % 9) }));
    await call(service, "POST", "/reservations", { links: ["core"], sources, label: `region-${start / 100}` });
  }
  for (let number = 1; number < 500; number++) {
    await call(service, "PUT", `/links/edge-${number}`, settings);
    const sources = [{ trace: "title-0", count: 1 + ((7 * number) % 40) }];
    await call(service, "POST", "/reservations", { links: [`edge-${number}`], sources, label: "viewers" });
  }
  await call(service, "PATCH", "/links/edge-377", { capacity: "30 Mbit/s" });
  await until(async () => (await call(service, "GET", "/links")).links.every((link) => link.fullness != null));
}
