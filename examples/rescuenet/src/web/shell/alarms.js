// The alarm bar. The server orders the alarms, and knows which are acknowledged.
// Calls for help have a part of their own, which no other alarm can push or scroll out of sight.

import { byId, cause, element, show } from "./dom.js";
import { fold, isCall, ownId } from "./fold.js";
import { inChosenNotation } from "./placebar.js";
import { Sound } from "./sound.js";

/** @import {Alarm, Class, Group} from "./fold.js" */
/** @typedef {{id: string, kind: string, class: Class, level: number}} Seen */

const OUTAGE = "shell/outage";
/** Keeps a request under the server's limit. */
const ALARMS_PER_REQUEST = 100;
/** In each part of the bar, and in each row that is unfolded. The rest are counted. */
const MAX_ROWS = 100;
const MAX_NAMES = 30;
/** On a poor link the page comes and goes. That is one outage, until it has been live for this long. */
const RECOVERED_MS = 10000;

/** @param {Alarm} alarm @returns {Seen} */
const seenOf = (alarm) => ({ id: ownId(alarm), kind: alarm.kind, class: alarm.class, level: alarm.level });

/** @param {Alarm} alarm @returns {string} */
const looks = (alarm) => `${alarm.urgent ? "bad" : "warning"} ${alarm.class}${alarm.acknowledged ? " seen" : ""}`;

/** @param {number} count @returns {HTMLElement[]} */
const more = (count) => (count > 0 ? [element("p", "more", `and ${count} more`)] : []);

/** @param {string} text @param {DOMStringMap} data What a tap on it does. @returns {HTMLElement} */
function tappable(text, data) {
  const words = Object.assign(element("span", "", text), { role: "button", tabIndex: 0 });
  Object.assign(words.dataset, data);
  return words;
}

/** A button carries its alarms as they are shown, so one that comes under the finger or gets worse is not acknowledged unseen.
 * @param {string} label @param {Alarm[]} alarms @returns {HTMLElement} */
function button(label, alarms) {
  const made = element("button", "", label);
  made.dataset.acknowledge = JSON.stringify(alarms.map(seenOf));
  return made;
}

/** @param {Alarm[]} alarms Alike. @returns {HTMLElement} */
const ending = (alarms) => (alarms[0].acknowledged ? element("small", "", "acknowledged") : button("Acknowledge", alarms));

/** @param {Alarm[]} all @returns {HTMLElement} */
function countRow(all) {
  const waiting = all.filter(({ acknowledged }) => !acknowledged);
  const others = waiting.filter((alarm) => !isCall(alarm));
  const calls = waiting.length - others.length;
  const callsWaiting = calls > 1 ? `${calls} calls for help wait. ` : "";
  const count = element("span", "", `${callsWaiting}${all.length} alarms, ${waiting.length} not acknowledged`);
  const label = calls ? "Acknowledge all others" : "Acknowledge all";
  return element("p", "count", count, ...(others.length ? [button(label, others)] : []));
}

export class AlarmBar {
  #sound = new Sound();
  #title = document.title;
  /** @type {Alarm[]} */
  #alarms = [];
  #outage = "";
  /** The server cannot be told of this one. */
  #outageAcknowledged = false;
  #lastOutageMs = 0;
  #failure = "";
  /** The keys of the groups that somebody has unfolded. @type {Set<string>} */
  #unfolded = new Set();
  #age;
  #focus;
  #send;

  /** @param {(ageMs: number) => string} age @param {(alarm: Alarm) => unknown} focus @param {(seen: Seen[]) => Promise<void>} send */
  constructor(age, focus, send) {
    this.#age = age;
    this.#focus = focus;
    this.#send = send;
    document.querySelector("header")?.append(this.#sound.label);
    byId("alarms").onclick = ({ target, detail }) => {
      // The second half of a double tap would land on whichever row has moved up.
      if (target instanceof HTMLElement && !(detail > 1 && target.dataset.acknowledge)) this.#tap(target.dataset);
    };
    byId("alarms").onkeydown = ({ target, key }) => {
      if (target instanceof HTMLSpanElement && ["Enter", " "].includes(key)) this.#tap(target.dataset);
    };
  }

  /** @param {DOMStringMap} data */
  #tap({ acknowledge, group, alarm: id }) {
    if (acknowledge) this.#acknowledge(JSON.parse(acknowledge));
    if (group && !this.#unfolded.delete(group)) this.#unfolded.add(group);
    const alarm = this.#alarms.find((one) => ownId(one) === id);
    if (alarm) this.#focus(alarm);
    this.show(this.#alarms, this.#outage);
  }

  /** @param {Seen[]} seen @returns {Promise<void>} */
  async #acknowledge(seen) {
    this.#outageAcknowledged ||= seen.some(({ id }) => id === OUTAGE);
    const theirs = seen.filter(({ id }) => id !== OUTAGE);
    this.#failure = "";
    try {
      while (theirs.length) await this.#send(theirs.splice(0, ALARMS_PER_REQUEST));
    } catch (error) {
      this.#failure = `Not acknowledged: ${cause(error)}`;
    }
    this.show(this.#alarms, this.#outage);
  }

  /** @param {Alarm} alarm @param {string} [className] @returns {HTMLElement} */
  #row(alarm, className = "") {
    const age = alarm.age_ms === null ? "" : ` (${this.#age(alarm.age_ms)})`;
    const place = alarm.place && isCall(alarm) ? ` · ${inChosenNotation(alarm.place)}` : "";
    const text = alarm.text + age + place;
    const words = alarm.subject || alarm.place ? tappable(text, { alarm: ownId(alarm) }) : element("span", "", text);
    return element("p", `${looks(alarm)} ${className}`, words, ending([alarm]));
  }

  /** @param {Group} group @returns {HTMLElement[]} */
  #rows({ key, alarms }) {
    const [first] = alarms;
    if (alarms.length === 1) return [this.#row(first)];
    const isUnfolded = this.#unfolded.has(key);
    const names = alarms.slice(0, MAX_NAMES).map(({ name, text }) => name ?? text).join(", ");
    const words = tappable(`${alarms.length} ${first.kind}: ${names}${alarms.length > MAX_NAMES ? "…" : ""}`, { group: key });
    words.ariaExpanded = `${isUnfolded}`;
    const head = element("p", looks(first), words, ending(alarms));
    if (!isUnfolded) return [head];
    return [head, ...alarms.slice(0, MAX_ROWS).map((alarm) => this.#row(alarm, "member")), ...more(alarms.length - MAX_ROWS)];
  }

  /** @param {string} className @param {Group[]} groups @returns {HTMLElement} */
  #part(className, groups) {
    const left = groups.slice(MAX_ROWS).reduce((count, { alarms }) => count + alarms.length, 0);
    return element("div", className, ...groups.slice(0, MAX_ROWS).flatMap((group) => this.#rows(group)), ...more(left));
  }

  /** @param {string} outage @returns {Alarm[]} */
  #outageAlarms(outage) {
    if (this.#outage) this.#lastOutageMs = performance.now();
    if (performance.now() - this.#lastOutageMs > RECOVERED_MS) this.#outageAcknowledged = false;
    if (this.#outage && !outage) this.#failure = "";
    this.#outage = outage;
    if (!outage) return [];
    return [{
      id: OUTAGE, kind: "not live", class: "lost", level: 0, text: `THIS MAP IS NOT LIVE: ${outage}`, urgent: true,
      acknowledged: this.#outageAcknowledged, age_ms: 0, subject: null, name: null, place: null,
    }];
  }

  /** @param {Alarm[]} alarms @param {string} outage */
  show(alarms, outage) {
    const before = new Set(this.#alarms.filter(({ acknowledged }) => !acknowledged).map(ownId));
    this.#alarms = alarms;
    const outages = this.#outageAlarms(outage);
    const all = [...outages, ...alarms];
    const waiting = all.filter(({ acknowledged }) => !acknowledged);
    if (!waiting.length) this.#failure = "";
    const groups = fold(alarms);
    this.#unfolded = new Set(groups.map(({ key }) => key).filter((key) => this.#unfolded.has(key)));
    const bar = byId("alarms");
    show(bar, [
      this.#part("calls", groups.filter((group) => isCall(group.alarms[0]))),
      element("div", "", ...outages.map((alarm) => this.#row(alarm)), ...(this.#failure ? [element("p", "more", this.#failure)] : [])),
      this.#part("others", groups.filter((group) => !isCall(group.alarms[0]))),
      ...(all.length > 2 ? [countRow(all)] : []),
    ]);
    const fresh = alarms.filter((alarm) => !alarm.acknowledged && !before.has(ownId(alarm)));
    if (fresh.some(isCall)) scrollToFirstWaiting(bar.querySelector(".calls"));
    if (!fresh.every(isCall)) scrollToFirstWaiting(bar.querySelector(".others"));
    const word = waiting.some(isCall) ? "ALARM · HELP · " : waiting.some(({ urgent }) => urgent) ? "ALARM · " : "";
    document.title = `${outage ? "NOT LIVE · " : word}${this.#title}`;
    this.#sound.update(waiting);
  }
}

/** Acknowledged alarms of a graver class must not hide a new one. @param {?HTMLElement} part */
function scrollToFirstWaiting(part) {
  const row = part?.querySelector("button")?.parentElement;
  if (part && row) part.scrollTop = Math.min(row.offsetTop, row.offsetTop + row.offsetHeight - part.clientHeight);
}
