// What the page knows.

import { cause } from "./shell/dom.js";
import { post } from "./shell/live.js";

/** @import {Place} from "./shell/viewport.js" */
/** @typedef {Place & {seq: number, boot: ?number, offline: boolean, link: string, time: string, sent: string,
 *   received: string, altitude_m: ?number, accuracy_m: ?number, hdop: ?number}} Packet */
/** @typedef {Place & {age_ms: number, link: string, accuracy_m: ?number}} Spot */
/** @typedef {Place & {subject: string, name: string, accuracy_m: ?number, age_ms: number}} Call */
/** @typedef {object} Person
 * @property {string} node
 * @property {string} name
 * @property {string} party
 * @property {string[]} skills
 * @property {boolean} included They are checked in, or there is no callout.
 * @property {Spot} [marker]
 * @property {string} [clock]
 * @property {[kind: string, alarmed: boolean]} [trouble]
 * @property {string} [sos]
 * @property {Spot} [doubted] A newer fix, given with an SOS.
 * @property {boolean} [stale] The marker is too old, alarm or no alarm.
 * @property {boolean} [reporting] Though not checked in. */
/** @typedef {{first_seq: number, count: number, lost: boolean}} Gap */
/** @typedef {{node: string, name: string, gaps: Gap[], keyed: boolean, latest: ?Packet, last_packet: ?Packet,
 *   doubted: ?{flag: string, reason: string, packet: Packet}, heard_age_ms: ?number, no_fix: ?{reason: string},
 *   battery_percent: ?number, interval_s: ?number, ordered_interval_s: ?number, counts: Record<string, number>}} Details */
/** @typedef {{number: number, name: string, age_ms: number, checked_in: number}} Callout */
/** @typedef {{id: number, name: string, path: ?string, location: ?(Place & {accuracy_m: number, age_ms: number})}} Link */
/** @typedef {{people: Person[], stored: number, lost_fixes: number, duplicates: number, rejected: number, last_rejection: ?string,
 *   server: Record<string, number>, services: {name: string, ok: boolean, text: string}[],
 *   phones: {refused: number, last_refusal: ?string}, callout: ?Callout, last_callout: ?Callout, marks_version: number,
 *   kept_texts: {sender: ?string, received: string, text: string, parts_missing: number}[], links: Link[], calls: Call[]}} State */

export const model = {
  /** @type {?State} */ state: null,
  /** @type {?string} */ selected: null,
  /** @type {?Details} */ details: null,
  /** @type {{node: string, distance_m: number}[]} */ nearest: [],
  /** The one party that is shown, if any. @type {?string} */ party: null,
  /** Each party's colour, in order of name. @type {Map<string, string>} */ colours: new Map(),
  showCoverage: false,
};

/** The first four are in the order of a trail's styles. @type {Record<string, {label: string, colour: string}>} */
export const LINKS = {
  WIFI: { label: "WiFi", colour: "#0072b2" },
  GPRS: { label: "GPRS", colour: "#009e73" },
  SMS: { label: "SMS", colour: "#e69f00" },
  NONE: { label: "no link", colour: "#707070" },
};
/** @type {Record<string, string>} */
export const TROUBLES = { silent: "silent", unheard: "never heard", gps: "no GPS", doubt: "no good fix", late: "late" };
// No red: that is the alarm's.
const PARTY_COLOURS = ["#0072b2", "#00805e", "#8e44ad", "#b87400", "#2a9fc4", "#7a4b16", "#555f00"];

/** @param {State} state */
export function setState(state) {
  model.state = state;
  const parties = [...new Set(state.people.map(({ party }) => party))].sort();
  model.colours = new Map(parties.map((party, index) => [party, PARTY_COLOURS[index % PARTY_COLOURS.length]]));
  if (!parties.includes(model.party ?? "")) model.party = null;
}

/** @returns {Person[]} */
export const people = () => model.state?.people ?? [];

/** @param {?string} node @returns {Person | undefined} */
export const person = (node) => people().find((one) => one.node === node);

/** @param {Person} one @returns {boolean} */
export const isAlarmed = (one) => Boolean(one.sos || one.trouble?.[1]);

/** No filter hides an alarm. @param {Person} one @returns {boolean} */
export const passesFilter = (one) => model.party === null || one.party === model.party || isAlarmed(one);

/** @param {Person | undefined} one @returns {?Place} */
export const placeOf = (one) => (one?.marker ? { lat: one.marker.lat, lon: one.marker.lon } : null);

/** @param {Person | undefined} one @returns {?Place} */
export const doubtedPlaceOf = (one) => (one?.doubted ? { lat: one.doubted.lat, lon: one.doubted.lon } : null);

/** @param {string} link @returns {string} */
export const linkLabel = (link) => LINKS[link]?.label ?? "phone";

/** Posts, and tells the coordinator of a failure. @param {string} path @param {unknown} body @returns {Promise<any>} Null then. */
export const act = (path, body) =>
  post(`api/${path}`, body).catch((error) => {
    alert(`That was not done: ${cause(error)}`);
    return null;
  });

/** @param {Event} event @returns {DOMStringMap} That of the button that was pressed. */
export const pressed = ({ target }) => (target instanceof Element && target.closest("button")?.dataset) || {};
