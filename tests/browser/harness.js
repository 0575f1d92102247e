// Starts the service and a headless Chromium. OVERBRIM names the binary, and CHROMIUM the browser.

import { spawn } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

export async function startService(...flags) {
  const folder = mkdtempSync(join(tmpdir(), "overbrim-"));
  const settings = ["--listen", "127.0.0.1:0", "--database", `sqlite:${join(folder, "test.db")}`, ...flags];
  const child = spawn(process.env.OVERBRIM ?? "target/release/overbrim", ["serve", ...settings]);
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

export const settled = (page) => page.locator('.results[aria-busy="false"] svg').first().waitFor();
