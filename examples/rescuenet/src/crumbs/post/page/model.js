// What the server says of the incident.

/** @typedef {"pulse_bpm" | "air_bar" | "temperature_c" | "still_s"} Sign */
/** @typedef {Record<Sign, ?number> & {age_ms: number, old: boolean, standard: boolean, alarming: Sign[], hex: ?string}} Vitals */
/** @typedef {{id: number, cause: string, age_ms: number, acknowledged: boolean, call_ended: boolean}} Mayday */
/** @typedef {{id: number, name: string, connected: boolean, one_way: boolean, heard_age_ms: ?number, turned_away: boolean,
 *   crumbs_left: ?number, armed: boolean, near: ?number, evacuating: boolean, order_received: boolean, order_acknowledged: boolean,
 *   vitals: ?Vitals, mayday: ?Mayday}} Wearer */
/** @typedef {{device: string, id: ?number, connected: boolean, contact: string, has_order: boolean, lines_damaged: number}} Base */
/** @typedef {{id: number, condition: string, lost_by: ?number, heard_age_ms: ?number, battery_percent: ?number, battery_low: boolean,
 *   parent: ?number, neighbours: {id: number, rssi_dbm: number}[]}} Crumb */
/** @typedef {{simulated: boolean, order: ?{order: string, age_ms: ?number}, bases: Base[], wearers: Wearer[],
 *   absent: {id: number, name: string}[], crumbs: Crumb[]}} State */

import { element } from "./shell/dom.js";

/** @param {State} state @param {number} node @returns {string} */
export const placeName = (state, node) => `${state.bases.some(({ id }) => id === node) ? "base" : "crumb"} ${node}`;

/** A button that carries its request, so that a refresh under the finger cannot change what it does.
 * @param {string} label @param {string} route @param {object} body @param {string} [question] Asked first. @returns {HTMLElement} */
export function action(label, route, body, question) {
  const button = element("button", "", label);
  button.dataset.request = JSON.stringify({ label, route, body, question });
  return button;
}
