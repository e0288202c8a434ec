// Calls for help on the map, each at the place that it was sent from.

import { model, person } from "./model.js";
import { distance } from "./shell/dom.js";
import { age } from "./shell/live.js";
import { ALARM, shortened } from "./shell/markers.js";
import { project } from "./shell/viewport.js";

/** @import {Call} from "./model.js" */
/** @import {Marker} from "./shell/markers.js" */
/** @import {Place} from "./shell/viewport.js" */

/** @returns {Call[]} */
const calls = () => model.state?.calls ?? [];

/** Whether the caller's own marker, which says SOS, is there already. @param {Call} call @returns {boolean} */
function isMarked({ subject, lat, lon }) {
  const one = person(subject);
  return [one?.marker, one?.doubted].some((fix) => fix?.lat === lat && fix.lon === lon);
}

/** @returns {Marker[]} */
export const callMarkers = () =>
  calls().filter((call) => !isMarked(call)).map(({ subject, name, accuracy_m: accuracyM, age_ms: ageMs, ...place }) => ({
    id: subject, world: project(place), colour: ALARM, radiusM: accuracyM ?? undefined, alarmed: true,
    label: `${person(subject) ? "SOS sent:" : "SOS"} ${shortened(name)}${accuracyM ? ` ±${distance(accuracyM)}` : ""} · ${age(ageMs)}`,
  }));

/** The place of a caller who is not on the roster. @param {string} subject @returns {?Place} */
export function placeOfStranger(subject) {
  const call = !person(subject) && calls().find((one) => one.subject === subject);
  return call ? { lat: call.lat, lon: call.lon } : null;
}
