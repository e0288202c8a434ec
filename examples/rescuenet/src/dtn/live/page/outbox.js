// The reports that this phone has written. They are kept, and sent again, until the box has them.

import { url } from "./shell/live.js";

/** @typedef {{key: string, type: string, text: string, lat: number, lon: number}} Filing */
/** @typedef {object} Item
 * @property {Filing} filing
 * @property {?string} photo Base 64, until the box has it.
 * @property {string} [id] Once the box has the report.
 * @property {boolean} [left] Whether another node has stored it.
 * @property {?boolean} [photo_left]
 * @property {string} [problem] Why the last try failed.
 * @property {boolean} [refused] The box will never take the report.
 * @property {string} [photoRefusal] Why it will never take the photo. */

const STORAGE_KEY = "rescuenet-reports";
const MAX_FINISHED = 5;
const TIMEOUT_MS = 15000;
const PHOTO_TIMEOUT_MS = 300000;
/** Answers that no second try would change. */
const FINAL = [400, 409, 413, 415, 422];

/** A private window may have no storage. @returns {Item[]} */
function restore() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "[]");
  } catch {
    return [];
  }
}

/** The newest first. */
export const items = restore();
/** @type {Set<string>} What is being sent. */
const busy = new Set();

/** With too little room the texts are kept without their photos, and with none only while the page is open. */
function save() {
  const bare = items.map((item) => (item.photo ? { ...item, photo: null, photoRefusal: "this phone could not keep it" } : item));
  for (const kept of [items, bare]) {
    try {
      return localStorage.setItem(STORAGE_KEY, JSON.stringify(kept));
    } catch {
      continue;
    }
  }
}

/** @param {Omit<Filing, "key">} report @param {?string} photo */
export function add(report, photo) {
  const key = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const finished = items.filter((item) => item.refused || (item.left && !item.photo)).slice(MAX_FINISHED);
  items.splice(0, items.length, { filing: { key, ...report }, photo }, ...items.filter((item) => !finished.includes(item)));
  save();
}

/** @param {Item} item @param {string} path @param {RequestInit} options @returns {Promise<number>} The status, or 0. */
async function ask(item, path, options) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), path.endsWith("photo") ? PHOTO_TIMEOUT_MS : TIMEOUT_MS);
  try {
    const response = await fetch(url(path), { ...options, signal: abort.signal });
    const text = await response.text();
    Object.assign(item, response.ok ? { ...JSON.parse(text), problem: "" } : { problem: text.trim().slice(0, 200) });
    return response.status;
  } catch {
    item.problem = "the box does not answer";
    return 0;
  } finally {
    clearTimeout(timer);
  }
}

/** @param {Item} item @returns {Promise<void>} */
async function sendReport(item) {
  if (item.id) {
    // A box that has lost the report, or another box, is given it again.
    if ((await ask(item, `api/reports/${item.id}/progress`, {})) === 404 && !item.left) delete item.id;
    return;
  }
  const headers = { "Content-Type": "application/json" };
  item.refused = FINAL.includes(await ask(item, "api/reports", { method: "POST", headers, body: JSON.stringify(item.filing) }));
}

/** @param {Item} item @returns {Promise<void>} */
async function sendPhoto(item) {
  const body = Uint8Array.from(atob(item.photo ?? ""), (letter) => letter.charCodeAt(0));
  const status = await ask(item, `api/reports/${item.id}/photo`, { method: "POST", body });
  if (FINAL.includes(status)) item.photoRefusal = item.problem;
  if (FINAL.includes(status) || status === 200) item.photo = null;
}

/** Takes every unfinished report a step further. Photos go one at a time, and no text waits for them.
 * @param {() => void} onChange */
export function advance(onChange) {
  /** @param {string} task @param {() => Promise<void>} run */
  const start = (task, run) => {
    if (busy.has(task)) return;
    busy.add(task);
    run().finally(() => {
      busy.delete(task);
      save();
      onChange();
    });
  };
  for (const item of items.filter(({ refused }) => !refused)) {
    if (!item.left || item.photo_left === false) start(item.filing.key, () => sendReport(item));
    if (item.id && item.photo) start("photo", () => sendPhoto(item));
  }
}
