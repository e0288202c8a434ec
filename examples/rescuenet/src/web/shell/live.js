// Keeps a page in step with its server, and says so when it is not.

import { AlarmBar } from "./alarms.js";
import { cause, duration } from "./dom.js";

/** @import {Alarm} from "./alarms.js" */
/** @typedef {{run: string, alarms: Alarm[], base_map: unknown}} ShellState */

const POLL_MS = 1000;
/** With no answer for this long the page is not live, whatever its requests still hope for. */
const STALE_MS = 4000;
const TIMEOUT_MS = 8000;
const NO_ANSWER = "the server does not answer";
const ROOT = new URL("../", import.meta.url);

/** One clock stops while the machine sleeps, and the other can be set back. @returns {() => number} */
function stopwatch() {
  const [wall, steady] = [Date.now(), performance.now()];
  return () => Math.max(Date.now() - wall, performance.now() - steady);
}

let sinceState = stopwatch();

export const server = {
  /** Why the page is not live; empty while it is. */
  outage: "",
  /** Changes when the base map does; empty until the first state. */
  baseMap: "",
};

/** Words an age from the last state. It keeps growing while the server is out of reach.
 * @param {number} ageMs @returns {string} */
export const age = (ageMs) => duration(ageMs + sinceState());

/** @param {string} path @returns {string} It holds behind a proxy that adds a prefix. */
export const url = (path) => new URL(path, ROOT).href;

/** Fails with words for a person. @param {string} path @param {RequestInit} [options] @returns {Promise<any>} */
export async function request(path, options) {
  const lost = () => Promise.reject(new Error(NO_ANSWER));
  const response = await fetch(url(path), { signal: AbortSignal.timeout(TIMEOUT_MS), ...options }).catch(lost);
  const text = await response.text().catch(lost);
  if (!response.ok) throw new Error(text.trim().slice(0, 300) || `the server answers ${response.status}`);
  return text ? JSON.parse(text) : null;
}

/** @param {string} path @param {unknown} body @returns {Promise<any>} */
export const post = (path, body) =>
  request(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

/** Polls `api/state`, and runs the alarm bar. The page needs a `header` and an element `#alarms`.
 * @template State
 * @param {object} page
 * @param {(state: State & ShellState) => void | boolean | Promise<void | boolean>} page.update
 *   Takes a state and fetches whatever goes with it. True asks for the next state at once.
 * @param {() => void} page.reset Forgets all that came from the server, whose data may have been replaced.
 * @param {() => void} page.render Shows what the page knows. It runs about once a second, live or not. */
export function goLive({ update, reset, render }) {
  /** @type {Alarm[]} */
  let alarms = [];
  let [run, pollFailure, updateFailure, polling, updating] = ["", "", "", false, false];
  let [sincePoll, sinceRender] = [stopwatch(), stopwatch()];
  const bar = new AlarmBar(age, async (ids) => {
    alarms = await post("api/acknowledge", { ids });
    refresh();
  });

  const outage = () => pollFailure || (sinceState() > STALE_MS ? NO_ANSWER : updateFailure);

  function refresh() {
    sinceRender = stopwatch();
    server.outage = outage();
    document.body.classList.toggle("not-live", Boolean(server.outage));
    document.body.classList.toggle("started", Boolean(run || server.outage));
    try {
      render();
    } catch (error) {
      server.outage ||= `it cannot be drawn (${cause(error)})`;
      throw error;
    } finally {
      bar.show(alarms, server.outage);
    }
  }

  /** Apart from polling, so that a long download holds up no alarm. @param {State & ShellState} state */
  async function take(state) {
    updating = true;
    let more = false;
    try {
      if (run && run !== state.run) reset();
      run = state.run;
      server.baseMap = JSON.stringify(state.base_map);
      more = Boolean(await update(state));
      updateFailure = "";
    } catch (error) {
      updateFailure = cause(error);
    }
    updating = false;
    if (more) poll();
    refresh();
  }

  async function poll() {
    if (polling) return;
    [polling, sincePoll] = [true, stopwatch()];
    // An answer is as old as its question: one that was held up on the way proves little.
    const asked = sincePoll;
    const state = await request("api/state?brief").catch((error) => void (pollFailure = cause(error)));
    polling = false;
    if (state) [alarms, sinceState, pollFailure] = [state.alarms, asked, ""];
    if (state && !updating) take(state);
    else refresh();
  }

  function tick() {
    if (sincePoll() >= POLL_MS * 0.9) poll();
    if (outage() !== server.outage || sinceRender() > POLL_MS * 1.2) refresh();
  }

  new Worker(url("shell/ticker.js")).onmessage = tick;
  // For a worker that could not be fetched.
  setInterval(tick, POLL_MS / 4);
  // The cookie now holds the token, so keep it out of the address bar.
  history.replaceState(null, "", location.pathname + location.hash);
  poll();
}
