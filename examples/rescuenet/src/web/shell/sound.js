// The alarms' sounds. As in IEC 60601-1-8, a graver class has more pulses and repeats them sooner.

import { element } from "./dom.js";
import { isCall, ownId } from "./fold.js";

/** @import {Alarm, Class} from "./fold.js" */
/** @typedef {object} Signal
 * @property {number[]} startsS When each pulse starts.
 * @property {number} lengthS
 * @property {number[]} hertz At a pulse's start and end.
 * @property {OscillatorType} wave
 * @property {number} [repeatMs] Without it, the signal is played once for each new alarm. */

/** Gravest first. @type {Record<Class, Signal>} */
const SIGNALS = {
  call_for_help: { startsS: [0, 0.5, 1, 1.5], lengthS: 0.45, hertz: [700, 1400], wave: "sawtooth", repeatMs: 2400 },
  life_in_danger: { startsS: [0, 0.2, 0.4, 0.85, 1.05], lengthS: 0.14, hertz: [960, 960], wave: "square", repeatMs: 3000 },
  lost: { startsS: [0, 0.4, 0.8], lengthS: 0.25, hertz: [620, 620], wave: "triangle", repeatMs: 4000 },
  equipment: { startsS: [0, 0.45], lengthS: 0.25, hertz: [440, 440], wave: "triangle" },
  notice: { startsS: [0], lengthS: 0.3, hertz: [520, 520], wave: "sine" },
};

/** @param {Alarm} alarm @returns {string} It differs once the alarm is worse. */
const mark = (alarm) => `${alarm.class} ${alarm.level} ${alarm.kind} ${ownId(alarm)}`;

export class Sound {
  box = Object.assign(element("input", ""), { type: "checkbox", id: "sound" });
  label = element("label", "sound", this.box, " Sound");
  /** @type {?AudioContext} */
  #speaker = null;
  #muted = false;
  /** @type {Alarm[]} */
  #waiting = [];
  /** @type {{signal: ?Signal, atMs: number}} */
  #last = { signal: null, atMs: 0 };

  constructor() {
    // A browser allows sound only after a touch or a key, so the first of any turns it on.
    for (const type of ["click", "keydown"]) {
      document.addEventListener(type, ({ target }) => {
        if (!(target instanceof Node && this.label.contains(target))) this.#wake();
      });
    }
    this.box.onchange = () => {
      this.#muted = !this.box.checked;
      this.#wake();
    };
  }

  #wake() {
    this.#speaker ??= new AudioContext();
    this.#speaker.resume().then(() => this.update(this.#waiting));
  }

  /** @param {Alarm[]} waiting Those that nobody has acknowledged. */
  update(waiting) {
    const known = new Set(this.#waiting.map(mark));
    const fresh = waiting.filter((alarm) => !known.has(mark(alarm)));
    this.#waiting = waiting;
    // Whoever turned the sound off did so before this call came.
    if (fresh.some(isCall)) this.#muted = false;
    // The box is ticked only while a sound would really be played.
    this.box.checked = !this.#muted && this.#speaker?.state === "running";
    this.label.classList.toggle("off", !this.box.checked);
    const heard = Object.entries(SIGNALS).find(([name, { repeatMs }]) =>
      (repeatMs ? waiting : fresh).some((alarm) => alarm.class === name));
    if (heard && this.box.checked) this.#play(heard[1]);
  }

  /** @param {Signal} signal */
  #play(signal) {
    const { startsS, lengthS, hertz, wave, repeatMs = 1000 } = signal;
    const isPlaying = signal === this.#last.signal && performance.now() - this.#last.atMs < repeatMs;
    if (isPlaying || !this.#speaker) return;
    this.#last = { signal, atMs: performance.now() };
    for (const startS of startsS) {
      const atS = this.#speaker.currentTime + startS;
      const tone = new OscillatorNode(this.#speaker, { frequency: hertz[0], type: wave });
      tone.frequency.setValueAtTime(hertz[0], atS);
      tone.frequency.linearRampToValueAtTime(hertz[1], atS + lengthS);
      tone.connect(this.#speaker.destination);
      tone.start(atS);
      tone.stop(atS + lengthS);
    }
  }
}
