// Calls to the service. It asks for a token when one is needed.

import { ask, hint, html } from "./dom.js";

/** @typedef {{method?: string, path: string, body?: object, headers?: Record<string, string>}} Call */

/** A problem document from the service, or a failure to reach it. */
export class Problem extends Error {
  /** @param {{detail: string, field?: string, code?: string}} document */
  constructor(document) {
    super(document.detail);
    this.document = document;
  }
}

/**
 * Whether the same call may succeed in a moment.
 * @type {(error: unknown) => boolean}
 */
export const isPassing = (error) =>
  error instanceof Problem && ["unreached", "overloaded", "database_unavailable"].includes(error.document.code ?? "");

/** While the service is away, it is asked again after this many milliseconds. */
export const AGAIN = 3000;

export const token = () => sessionStorage.getItem("token");

/** @type {Promise<boolean> | null} */
let asking = null;

/** @type {(reason: string) => Promise<boolean>} */
export function askForToken(reason) {
  const input = html("input", { type: "password", autocomplete: "off", required: true, pattern: "\\s*[!-~]+\\s*" });
  asking ??= ask("Token", "Use it", hint(reason), html("label", { class: "field" }, "Bearer token", input)).then(
    (given) => {
      asking = null;
      if (given) sessionStorage.setItem("token", input.value.trim());
      document.getElementById("token")?.removeAttribute("hidden");
      return given;
    },
  );
  return asking;
}

/** @type {(call: Call, signal?: AbortSignal) => Promise<Response>} */
export async function send(call, signal) {
  const { path, body, method = body ? "POST" : "GET" } = call;
  const used = token();
  const headers = { ...call.headers, ...(used && { Authorization: `Bearer ${used}` }) };
  const sent = body instanceof Blob ? body : body && JSON.stringify(body);
  const response = await fetch(`.${path}`, { method, headers, body: sent, signal }).catch((error) => {
    throw signal?.aborted ? error : new Problem({ code: "unreached", detail: "The service cannot be reached." });
  });
  if (response.ok) return response;
  const problem = await response
    .json()
    .catch(() => ({ code: "unreached", detail: `The service answered ${response.status}.` }));
  if (response.status === 401 || (response.status === 403 && used)) {
    const reason = !used
      ? "This service needs a token."
      : response.status === 401
        ? "That token was not accepted."
        : problem.detail;
    if (token() !== used || (await askForToken(reason))) return send(call, signal);
  }
  throw new Problem(problem);
}

/** @type {(call: Call, signal?: AbortSignal) => Promise<any>} */
export async function json(call, signal) {
  const response = await send(call, signal);
  return response.status === 204 ? null : response.json();
}

/** @type {(milliseconds: number, signal: AbortSignal) => Promise<void>} */
export async function pause(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  signal.throwIfAborted();
}

/**
 * Runs a call as a job. Aborting cancels the job.
 * @type {(call: Call, signal: AbortSignal, progress: (done: number) => void) => Promise<any>}
 */
export async function job(call, signal, progress) {
  let state = await json({ ...call, headers: { Prefer: "respond-async" } });
  const path = `/jobs/${state.id}`;
  try {
    for (let wait = 40; ["queued", "running"].includes(state.status); wait = Math.min(1.5 * wait, 400)) {
      await pause(wait, signal);
      state = await json({ path }, signal);
      progress(state.progress);
    }
  } catch (error) {
    json({ method: "DELETE", path }).catch(() => {});
    throw error;
  }
  if (!state.result) throw new Problem(state.error ?? { detail: "The job was cancelled." });
  return state.result;
}

/**
 * Gives out signals of which only the newest is live, so that a stale request is dropped.
 * @type {(view: AbortSignal) => () => AbortSignal}
 */
export function latest(view) {
  let controller = new AbortController();
  return () => {
    controller.abort();
    controller = new AbortController();
    return AbortSignal.any([view, controller.signal]);
  };
}

/** How many milliseconds a view that stays open waits between two looks. */
const EVERY = 2000;

/**
 * Returns a function that looks now, and then again and again while the page is in view.
 * @type {(view: AbortSignal, look: (signal: AbortSignal) => Promise<void>, fail: (error: unknown) => void) => () => Promise<void>}
 */
export function keepLooking(view, look, fail) {
  const fresh = latest(view);
  return async () => {
    const signal = fresh();
    for (let isFirst = true; !signal.aborted; isFirst = false) {
      try {
        if (isFirst || !document.hidden) await look(signal);
        document.body.classList.remove("away");
      } catch (error) {
        if (signal.aborted) return;
        document.body.classList.toggle("away", isPassing(error));
        fail(error);
        // Asking again would bring back the dialog that was just cancelled.
        if (error instanceof Problem && error.document.code === "unauthorized") return;
      }
      await pause(EVERY, signal).catch(() => {});
    }
  };
}

/** @type {(collection: string, name: string) => string} */
export const pathOf = (collection, name) => `/${collection}/${encodeURIComponent(name)}`;
