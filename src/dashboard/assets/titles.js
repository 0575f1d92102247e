// Dropped files and folders, as the titles that they hold: a film, a table, or a ladder with its segments.

import { json, pathOf } from "./api.js";
import { count, rate } from "./format.js";

/** @typedef {import("./share.js").State} State */
/** @typedef {{name: string, file: File, listing?: object}} Title */
/** @typedef {{source: string, about: string, warnings: string[]}} Stored */

/** These say nothing of a title, so its folder names it. */
const COMMON_NAMES = /^(master|index|playlist|manifest|main|stream|all)$/;
/** No trace has a slash in its name. */
export const LADDER = "ladder/";

/** Where a dropped file lies in its folder. @type {WeakMap<File, string>} */
const paths = new WeakMap();
const placeOf = (/** @type {File} */ file) => paths.get(file) ?? (file.webkitRelativePath || file.name);

export const isPlaylist = (/** @type {File} */ file) => /\.(m3u8|mpd)$/i.test(file.name);

/** @type {(file: File) => string} */
export const nameOf = (file) => file.name.replace(/(\.\w{1,4})?(\.gz)?$/, "") || "trace";

/** @type {(entry: FileSystemEntry) => Promise<File[]>} */
async function within(entry) {
  if (entry.isFile) {
    /** @type {File} */
    const file = await new Promise((found, lost) => /** @type {FileSystemFileEntry} */ (entry).file(found, lost));
    paths.set(file, entry.fullPath.slice(1));
    return [file];
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const files = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((found, lost) => reader.readEntries(found, lost));
    if (!some.length) return files.flat();
    files.push(...(await Promise.all(some.map(within))));
  }
}

/**
 * The files of a drop, with those of its folders.
 * @type {(drop: DataTransfer) => Promise<File[]>}
 */
export async function dropped(drop) {
  const entries = [...drop.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  return entries.some((entry) => entry.isDirectory) ? (await Promise.all(entries.map(within))).flat() : [...drop.files];
}

/**
 * A playlist stands for all the files in and below its folder. Only their sizes are sent.
 * @type {(files: File[]) => Promise<Title[]>}
 */
export async function titlesOf(files) {
  const shown = files.filter((file) => !/(^|\/)\./.test(placeOf(file)));
  shown.sort((a, b) => placeOf(a).localeCompare(placeOf(b), undefined, { numeric: true }));
  const playlists = await Promise.all(
    shown.filter(isPlaylist).map(async (file) => ({ file, text: await file.text() })),
  );
  const folderOf = (/** @type {File} */ file) => placeOf(file).replace(/[^/]*$/, "");
  const isUnder = (/** @type {File} */ file, /** @type {File} */ top) => placeOf(file).startsWith(folderOf(top));
  const masters = playlists.filter(({ text }) => /#EXT-X-STREAM-INF|<(\w+:)?MPD/.test(text));
  const tops = playlists.filter((own) => masters.includes(own) || !masters.some(({ file }) => isUnder(own.file, file)));
  const ladders = tops.map(({ file: top }) => {
    const texts = playlists.filter(({ file }) => isUnder(file, top)).map(({ file, text }) => [placeOf(file), text]);
    const sizes = shown.filter((file) => isUnder(file, top)).map((file) => [placeOf(file), file.size]);
    const name = (COMMON_NAMES.test(nameOf(top)) && folderOf(top).split("/").at(-2)) || nameOf(top);
    const listing = { playlist: placeOf(top), texts: Object.fromEntries(texts), sizes: Object.fromEntries(sizes) };
    return { name, file: top, listing };
  });
  const others = shown.filter((file) => !tops.some((top) => isUnder(file, top.file)));
  /** @type {Title[]} */
  const all = [...ladders, ...others.map((file) => ({ name: nameOf(file), file }))];
  const isShared = (/** @type {Title} */ title) => all.some((other) => other !== title && other.name === title.name);
  return all.map((title) => (isShared(title) ? { ...title, name: placeOf(title.file).replaceAll("/", "-") } : title));
}

/**
 * The options that suit a file. A film's audio is counted unless they say otherwise.
 * @type {(file: File, options: State) => string}
 */
export function queryOf(file, options) {
  const isFilm = /\.(mp4|m4v|mov|mkv|webm|m?ts|m2ts|m3u8|mpd)(\.gz)?$/i.test(file.name);
  const audio = !isFilm ? "" : options.audio || (isPlaylist(file) ? "" : "true");
  const suited = { ...options, audio, ...(isFilm && { unit: "", column: "", series: "", sheet: "" }) };
  return String(new URLSearchParams(Object.entries(suited).filter(([, value]) => value.trim())));
}

/** @type {(title: Title, options: State) => import("./api.js").Call} */
export const upload = ({ name, file, listing }, options) => ({
  method: "PUT",
  path: `${listing ? `${pathOf("ladders", name)}/folder` : pathOf("traces", name)}?${queryOf(file, options)}`,
  body: listing ?? file,
});

/** @type {(title: Title, options: State, signal?: AbortSignal) => Promise<Stored>} */
export async function store(title, options, signal) {
  const reply = await json(upload(title, options), signal);
  if (!title.listing) {
    const about = `${count(reply.length)} ${reply.kind} at ${rate(reply.mean_rate)}`;
    return { source: reply.name, about, warnings: reply.warnings };
  }
  /** @type {any[]} */
  const traces = reply.traces;
  const about = `a ladder of ${traces.map((trace) => rate(trace.mean_rate)).join(", ")}`;
  return { source: LADDER + reply.ladder.name, about, warnings: traces.flatMap((trace) => trace.warnings) };
}
