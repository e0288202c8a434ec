// The alarm bar and its sound. The server orders the alarms, and knows which are acknowledged.

import { byId, cause, element, show } from "./dom.js";

/** @typedef {{id: string, text: string, urgent: boolean, age_ms: ?number, acknowledged: boolean}} Alarm */

const BEEP_MS = 3000;
const OUTAGE = "shell/outage";
/** Keeps a request under the server's limit. */
const IDS_PER_REQUEST = 200;
const MAX_ROWS = 100;
/** On a poor link the page comes and goes. That is one outage, until it has been live for this long. */
const RECOVERED_MS = 10000;

class Sound {
  box = Object.assign(element("input", ""), { type: "checkbox", id: "sound" });
  label = element("label", "sound", this.box, " Sound");
  /** @type {?AudioContext} */
  speaker = null;
  muted = false;
  lastBeepMs = -Infinity;

  constructor() {
    // A browser allows sound only after a touch or a key, so the first of any turns it on.
    for (const type of ["click", "keydown"]) {
      document.addEventListener(type, ({ target }) => {
        if (!(target instanceof Node && this.label.contains(target))) this.wake();
      });
    }
    this.box.onchange = () => {
      this.muted = !this.box.checked;
      this.wake();
    };
  }

  wake() {
    this.speaker ??= new AudioContext();
    this.speaker.resume().then(() => this.update(false));
  }

  /** The box is ticked only while a beep would really be played. @param {boolean} alarmed */
  update(alarmed) {
    this.box.checked = !this.muted && this.speaker?.state === "running";
    this.label.classList.toggle("off", !this.box.checked);
    if (!alarmed || !this.speaker || !this.box.checked || performance.now() - this.lastBeepMs < BEEP_MS) return;
    this.lastBeepMs = performance.now();
    for (const delay of [0, 0.35]) {
      const tone = new OscillatorNode(this.speaker, { frequency: 880 });
      tone.connect(this.speaker.destination);
      tone.start(this.speaker.currentTime + delay);
      tone.stop(this.speaker.currentTime + delay + 0.25);
    }
  }
}

export class AlarmBar {
  sound = new Sound();
  title = document.title;
  /** @type {Alarm[]} */
  alarms = [];
  outage = "";
  /** The server cannot be told of this one. */
  outageAcknowledged = false;
  lastOutageMs = 0;
  failure = "";

  /** @param {(ageMs: number) => string} age @param {(ids: string[]) => Promise<void>} send */
  constructor(age, send) {
    this.age = age;
    this.send = send;
    document.querySelector("header")?.append(this.sound.label);
    byId("alarms").onclick = ({ target }) => {
      const ids = target instanceof HTMLElement && target.dataset.acknowledge;
      if (ids) this.acknowledge(JSON.parse(ids));
    };
  }

  /** @param {string[]} ids @returns {Promise<void>} */
  async acknowledge(ids) {
    this.outageAcknowledged ||= ids.includes(OUTAGE);
    const theirs = ids.filter((id) => id !== OUTAGE);
    this.failure = "";
    try {
      while (theirs.length) await this.send(theirs.splice(0, IDS_PER_REQUEST));
    } catch (error) {
      this.failure = `Not acknowledged: ${cause(error)}`;
    }
    this.show(this.alarms, this.outage);
  }

  /** A button carries its alarms, so one that comes under the finger is not acknowledged unseen.
   * @param {string} label @param {Alarm[]} alarms @returns {HTMLElement} */
  button(label, alarms) {
    const button = element("button", "", label);
    button.dataset.acknowledge = JSON.stringify(alarms.map(({ id }) => id));
    return button;
  }

  /** @param {Alarm} alarm @returns {HTMLElement} */
  row(alarm) {
    const text = alarm.age_ms === null ? alarm.text : `${alarm.text} (${this.age(alarm.age_ms)})`;
    const kind = `${alarm.urgent ? "bad" : "warning"}${alarm.acknowledged ? " seen" : ""}`;
    const end = alarm.acknowledged ? element("small", "", "acknowledged") : this.button("Acknowledge", [alarm]);
    return element("p", kind, element("span", "", text), end);
  }

  /** @param {Alarm[]} alarms @param {string} outage */
  show(alarms, outage) {
    if (this.outage) this.lastOutageMs = performance.now();
    if (performance.now() - this.lastOutageMs > RECOVERED_MS) this.outageAcknowledged = false;
    if (this.outage && !outage) this.failure = "";
    [this.alarms, this.outage] = [alarms, outage];
    const text = `THIS MAP IS NOT LIVE: ${outage}`;
    const lost = { id: OUTAGE, text, urgent: true, age_ms: 0, acknowledged: this.outageAcknowledged };
    const all = outage ? [lost, ...alarms] : alarms;
    const waiting = all.filter(({ acknowledged }) => !acknowledged);
    if (!waiting.length) this.failure = "";
    const rows = all.slice(0, MAX_ROWS).map((alarm) => this.row(alarm));
    if (all.length > MAX_ROWS) rows.push(element("p", "warning", `and ${all.length - MAX_ROWS} more`));
    if (all.length > 2) {
      const count = element("span", "", `${all.length} alarms, ${waiting.length} not acknowledged`);
      rows.push(element("p", "count", count, ...(waiting.length ? [this.button("Acknowledge all", waiting)] : [])));
    }
    if (this.failure) rows.unshift(element("p", "warning", this.failure));
    const bar = byId("alarms");
    const first = bar.querySelector("button")?.dataset.acknowledge;
    show(bar, rows);
    if (bar.querySelector("button")?.dataset.acknowledge !== first) bar.scrollTop = 0;
    const alarmed = waiting.some(({ urgent }) => urgent);
    document.title = `${outage ? "NOT LIVE · " : alarmed ? "ALARM · " : ""}${this.title}`;
    this.sound.update(alarmed);
  }
}
