// The summary, the nearest rescuers, the counters and the map's key.

import { LINKS, isAlarmed, model, people, person } from "./model.js";
import { standing } from "./roster.js";
import { byId, distance, element, show, showFacts, swatch, timeOfDay } from "./shell/dom.js";

/** @import {Person, State} from "./model.js" */
/** @import {MapWidget} from "./shell/map.js" */

/** @param {Person} one @returns {string} The one chip of the summary that counts them. */
function chip({ sos, included, reporting, marker, stale, trouble }) {
  if (sos) return "SOS";
  if (!included) return reporting ? "not checked in" : "";
  if (trouble) return { silent: "silent", unheard: "never heard", late: "late" }[trouble[0]] ?? "without a fix";
  return marker && !stale ? "reporting" : "not heard";
}

/** @param {State} state */
export function showStatus(state) {
  const kinds = { SOS: "bad", reporting: "good", silent: "bad", "never heard": "bad", late: "", "without a fix": "", "not heard": "", "not checked in": "" };
  const chips = state.people.map(chip);
  show(byId("summary"), Object.entries(kinds).flatMap(([text, kind]) => {
    const count = chips.filter((one) => one === text).length;
    return count ? [element("span", kind, `${count} ${text}`)] : [];
  }));
  byId("kept").hidden = !state.kept_texts.length;
  show(byId("texts"), state.kept_texts.map(({ sender, received, text, parts_missing: missing }) => {
    const origin = `${timeOfDay(received)}, ${sender ?? "no number"}${missing ? `, ${missing} parts to come` : ""}`;
    return element("p", "", element("span", "hint", `${origin}: `), text || "(not readable)");
  }));
  showFacts("counters", [
    ["Stored", state.stored],
    ["Duplicates", state.duplicates],
    ["Refused", state.rejected],
    ["Last refusal", state.last_rejection],
    ["Phones refused", state.phones.refused ? `${state.phones.refused}; last because ${state.phones.last_refusal}` : null],
    ["Connections", `${state.server.connections} open, ${state.server.refused} turned away`],
    ["Failed accepts", state.server.accept_failures || null],
    ["Stray bytes", state.server.discarded_bytes || null],
    ...state.services.map(({ name, text }) => [name, text]),
  ]);
}

/** @param {MapWidget} map */
export function showNearest(map) {
  const select = /** @type {HTMLSelectElement} */ (byId("skill"));
  const listed = new Set([...select.options].map((option) => option.value));
  const skills = new Set([...new Set(people().flatMap((one) => one.skills))].map((skill) => skill.toLowerCase()));
  select.append(...[...skills].filter((skill) => !listed.has(skill)).sort().map((skill) => new Option(skill, skill)));
  const found = model.nearest.flatMap(({ node, distance_m: metres }) => {
    const one = person(node);
    if (!one) return [];
    const note = element("span", isAlarmed(one) ? "stale" : "hint", ` ${standing(one)}`);
    return [element("p", "", element("b", "", `${distance(metres)} · ${one.name}`), note)];
  });
  const hint = !map.picked ? "Tap the map where help is needed, or to mark a place."
    : `${found.length ? "In a straight line from" : "Nobody like that is located. Marked:"} ${map.format(map.picked)}`;
  show(byId("nearest"), [...found, element("p", "hint", element("small", "", hint))]);
}

/** @param {number} thinning */
export function showKey(thinning) {
  byId("coverage").setAttribute("aria-pressed", `${model.showCoverage}`);
  byId("track-key").hidden = model.showCoverage;
  byId("coverage-key").hidden = !model.showCoverage;
  byId("thinning").hidden = thinning === 1;
  show(byId("thinning"), [new Text(`Trails show 1 fix in ${thinning}; zoom in or filter for more`)]);
  show(byId("coverage-key"), Object.values(LINKS).map(({ label, colour }) => element("span", "", swatch(colour), label)));
}
