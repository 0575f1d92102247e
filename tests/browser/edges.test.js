// hls.js plays a ladder through two nginx edges on loopback, which have the manual's configuration.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { BINARY, call, startBrowser, startService, until } from "./harness.js";
import { ladder } from "./media.js";

const freePort = () =>
  new Promise((resolve) => {
    const server = createServer().listen(0, "127.0.0.1", () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });

/** Only addresses and folders differ from the manual. */
async function startEdge(name, root, service) {
  const [folder, port] = [join(root, name), await freePort()];
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const configuration = /```nginx\n[^]*?\n(http \{[^]*?)```/
    .exec(readFileSync("docs/gates.md", "utf8"))[1]
    .replace("http {", `http { access_log off; types { text/html html; } ${temporary.join(" ")}`)
    .replace("127.0.0.1:8080", new URL(service.url).host)
    .replace("127.0.0.1:8089", `127.0.0.1:${await freePort()}`)
    .replace("listen 8000", `listen 127.0.0.1:${port}`)
    .replaceAll(/\/var\/(lib|log)\/nginx\//g, "")
    .replace("/var/www", root);
  mkdirSync(folder);
  const start = "daemon off; master_process off; pid nginx.pid; error_log error.log; events {}";
  writeFileSync(join(folder, "nginx.conf"), start + configuration);
  const child = spawn("/usr/sbin/nginx", ["-p", `${folder}/`, "-e", "error.log", "-c", "nginx.conf"]);
  const url = `http://127.0.0.1:${port}`;
  await until(() => fetch(url).then(Boolean, () => false));
  const logs = () => ["access.log", "error.log"].map((log) => readFileSync(join(folder, log), "utf8")).join("");
  return { name, url, logs, stop: () => child.kill("SIGKILL") };
}

/** In the page: adds a player that starts at the highest rendition, and holds a few seconds. */
function addPlayer(url) {
  const video = document.body.appendChild(Object.assign(document.createElement("video"), { muted: true, loop: true }));
  const hls = new window.Hls({ startLevel: 1, maxBufferLength: 3, maxMaxBufferLength: 3, backBufferLength: 1 });
  const player = { video, hls, fatal: null };
  hls.on("hlsError", (_, { fatal, response }) => fatal && (player.fatal = response?.code ?? "failed"));
  hls.on("hlsFragChanged", (_, { frag }) => Object.assign(player, { level: frag.level, from: frag.url }));
  hls.loadSource(url);
  hls.attachMedia(video);
  video.play().catch(() => {});
  (window.players ??= []).push(player);
}

test("players fill one edge, then the other, then go down the ladder, and then are refused", async (context) => {
  const root = mkdtempSync(join(tmpdir(), "overbrim-"));
  chmodSync(root, 0o755);
  const [service, browser] = await Promise.all([startService("--no-examples"), startBrowser()]);
  const edges = [await startEdge("a", root, service), await startEdge("b", root, service)];
  context.after(async () => {
    await browser.close();
    [service, ...edges].forEach((own) => own.stop());
    rmSync(root, { recursive: true });
  });
  const upload = [
    "upload",
    join(ladder(root, 90), "master.m3u8"),
    "--transport",
    "hls_ts",
    "--json",
    "--to",
    service.url,
  ];
  const [low, high] = JSON.parse(execFileSync(BINARY, upload, { stdio: "pipe" })).traces.map(
    (trace) => trace.wire_rate,
  );
  // With a load of up to 94%, the first has room for two at the top, and the second for one at the top and one below.
  const rooms = [2 * high + 0.5 * low, high + 1.5 * low];
  for (const [index, { name }] of edges.entries()) {
    await call(service, "PUT", `/links/${name}`, {
      capacity: rooms[index] / 0.94,
      metric: "delay",
      delay: 4,
      target: 1e-4,
    });
  }
  await call(service, "PUT", "/gates/edge", {
    edges: edges.map(({ name, url }) => ({ name, url, links: [name], draining: name === "b" })),
    ttl: 9,
    secret: "choose-your-own-secret",
  });
  copyFileSync("node_modules/hls.js/dist/hls.min.js", join(root, "hls.js"));
  writeFileSync(join(root, "index.html"), '<!doctype html><body><script src="hls.js"></script>');
  const page = await browser.newPage();
  await page.goto(edges[0].url);

  const players = () =>
    page.evaluate(() =>
      window.players.map(({ video, fatal, level, from }) => ({ time: video.currentTime, fatal, level, from })),
    );
  const comeIn = async () => {
    await page.evaluate(addPlayer, `${edges[0].url}/play/hls/film/master.m3u8`);
    return until(async () => (await players()).slice(-1).find(({ time, fatal }) => time > 0.5 || fatal));
  };
  const places = async () => {
    const { places } = (await call(service, "GET", "/gates/edge")).activity;
    return places.map(({ edge, trace, viewers }) => `${edge} ${trace} ${viewers}`).sort();
  };
  const holds = (...wanted) => until(async () => String(await places()) === String(wanted));
  const choose = (level) => page.evaluate((level) => (window.players[0].hls.nextLevel = level), level);

  await comeIn();
  await comeIn();
  await holds("a film-high 2");
  await choose(0);
  await holds("a film-high 1", "a film-low 1");
  await choose(1);
  await holds("a film-high 2");

  await call(service, "PATCH", "/gates/edge/edges/b", { draining: false });
  const [third, fourth, fifth] = [await comeIn(), await comeIn(), await comeIn()];
  assert.deepEqual(
    [third, fourth].map(({ from, level }) => [new URL(from).origin, level]),
    [
      [edges[1].url, 1],
      [edges[1].url, 0],
    ],
  );
  assert.equal(fifth.fatal, 403);

  // Longer than the ttl, so only their requests can have kept their places.
  const before = (await players()).slice(0, 4);
  const after = await until(async () => {
    const now = (await players()).slice(0, 4);
    return now.every(({ time, fatal }, index) => fatal || time > before[index].time + 10) && now;
  });
  assert.deepEqual(
    after.map(({ fatal }) => fatal),
    [null, null, null, null],
  );
  assert.deepEqual(await places(), ["a film-high 2", "b film-high 1", "b film-low 1"]);
  const logs = edges.map((edge) => edge.logs()).join("");
  assert.ok(logs.includes("/hls/film/low/") && !/[0-9a-f]{24}/.test(logs));
});
