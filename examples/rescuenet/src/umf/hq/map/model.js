// What the page knows.

/** @import {Place, Point} from "./shell/viewport.js" */
/** @typedef {Place & {seq: number, boot: ?number, offline: boolean, link: string, clock: string,
 *   time: string, sent: string, received: string}} Packet */
/** @typedef {{node: string, name: string, party: string, skills: string[], keyed: boolean,
 *   latest: ?Packet, last_packet: ?Packet, age_ms: ?number, silent: boolean, interval_s: ?number,
 *   ordered_interval_s: ?number, counts: Record<string, number>}} Rescuer */
/** @typedef {{rescuers: Rescuer[], stored: number, duplicates: number, rejected: number,
 *   last_rejection: ?string, storage_error: ?string, server: Record<string, number>,
 *   services: {name: string, ok: boolean, text: string}[]}} State */
/** @typedef {Point & {timeMs: number, offline: boolean, link: string}} TrackPoint */

export const model = {
  /** @type {?State} */ state: null,
  /** @type {Map<string, TrackPoint[]>} */ tracks: new Map(),
  /** @type {?string} */ selected: null,
  /** @type {{node: string, distance_m: number}[]} */ nearest: [],
  showCoverage: false,
};

/** @type {Record<string, {label: string, colour: string}>} */
export const LINKS = {
  WIFI: { label: "WiFi", colour: "#0072b2" },
  GPRS: { label: "GPRS", colour: "#009e73" },
  SMS: { label: "SMS", colour: "#e69f00" },
  NONE: { label: "no link", colour: "#222222" },
};
// No red: that is the alarm's.
const PARTY_COLOURS = ["#0072b2", "#00805e", "#8e44ad", "#b87400", "#2a9fc4", "#7a4b16", "#555f00"];

/** @returns {Rescuer[]} */
export const rescuers = () => model.state?.rescuers ?? [];

/** @param {?string} node @returns {Rescuer | undefined} */
export const rescuer = (node) => rescuers().find((person) => person.node === node);

/** @returns {Map<string, string>} Each party's colour, in order of name. */
export function partyColours() {
  const parties = [...new Set(rescuers().map((person) => person.party))].sort();
  return new Map(parties.map((party, index) => [party, PARTY_COLOURS[index % PARTY_COLOURS.length]]));
}
