// Everything beside the map.

import { LINKS, model, partyColours, rescuer, rescuers } from "./model.js";
import { formatDegrees, formatMinutes } from "./shell/coordinates/degrees.js";
import { byId, distance, element, show, showFacts, swatch } from "./shell/dom.js";
import { age } from "./shell/live.js";

/** @import {Packet, Rescuer, State} from "./model.js" */
/** @import {MapWidget} from "./shell/map.js" */

/** @type {Record<string, string>} */
const CLOCK_FAULTS = {
  week_rollover: "GPS date 1024 weeks old; corrected",
  behind: "GPS date long past; age is from arrival",
  ahead: "GPS date in the future; check HQ's clock",
};

/** @param {State} state */
function showStatus(state) {
  const silent = state.rescuers.filter((person) => person.silent);
  const unheard = state.rescuers.filter((person) => !person.latest).length;
  /** @type {[number, string, string][]} */
  const chips = [
    [state.rescuers.length - silent.length - unheard, "reporting", "good"],
    [silent.length, "silent", "bad"],
    [unheard, "not heard", ""],
  ];
  show(byId("summary"), chips.filter(([count]) => count).map(([count, text, kind]) => element("span", kind, `${count} ${text}`)));
  showFacts("counters", [
    ["Stored", state.stored],
    ["Duplicates", state.duplicates],
    ["Refused", state.rejected],
    ["Last refusal", state.last_rejection],
    ["Connections", `${state.server.connections} open, ${state.server.refused} turned away`],
    ["Failed accepts", state.server.accept_failures || null],
    ["Stray bytes", state.server.discarded_bytes || null],
    ...state.services.map(({ name, text }) => [name, text]),
  ]);
}

/** @param {Rescuer} person @returns {HTMLElement} */
function personRow(person) {
  const { latest, silent } = person;
  const fault = CLOCK_FAULTS[latest?.clock ?? ""];
  const row = element("button", silent ? "person silent" : "person",
    element("b", "", person.name),
    latest ? element("b", "", silent ? `silent ${age(person.age_ms ?? 0)}` : `${age(person.age_ms ?? 0)} ago`) : element("span", "hint", "not heard"),
    element("small", "", person.skills.join(", ")),
    element("small", "", latest ? LINKS[latest.link].label : ""),
    ...(fault ? [element("small", "flag", `⚠ ${fault}`)] : []));
  row.dataset.node = person.node;
  return row;
}

function showRoster() {
  show(byId("roster"), [...partyColours()].flatMap(([party, colour]) => [
    element("h2", "", swatch(colour), party || "No party"),
    ...rescuers().filter((person) => person.party === party).sort((a, b) => +b.silent - +a.silent).map(personRow),
  ]));
}

/** @param {Packet} packet @returns {(string | number | null)[][]} */
function packetFacts(packet) {
  /** @param {string} iso @returns {string} */
  const time = (iso) => `${iso.slice(11, 19)} UTC, ${iso.slice(0, 10)}`;
  return [
    ["Last packet", `no. ${packet.seq} by ${LINKS[packet.link].label}, ${packet.offline ? "offline" : "online"}`],
    ["Created", time(packet.time)],
    ["Sent", time(packet.sent)],
    ["Received", time(packet.received)],
    ["Boot count", packet.boot],
  ];
}

/** @param {MapWidget} map */
function showDetails(map) {
  const person = rescuer(model.selected);
  byId("details").hidden = !person;
  if (!person) return;
  const { counts, latest, last_packet: packet, interval_s: interval, ordered_interval_s: ordered } = person;
  const positions = latest ? [...new Set([map.format(latest), formatDegrees(latest), formatMinutes(latest)])] : ["not heard yet"];
  byId("details-name").textContent = person.name;
  showFacts("packet", [
    ...positions.map((position, index) => [index ? "" : "Position", position]),
    ["Node", `${person.node}, ${person.keyed ? "authenticated by key" : "code only, no key"}`],
    ...(packet ? packetFacts(packet) : []),
    ["Reports", `${counts.wifi} WiFi, ${counts.gprs} GPRS, ${counts.sms} SMS`],
    ["Sent late", counts.offline],
    ["Not stored", `${counts.duplicates} duplicates, ${counts.denied} denied`],
    ["Interval", interval === null ? null : interval ? `${interval} s` : "every fix"],
    ["Ordered", ordered === null ? null : `${ordered} s, not confirmed yet`],
  ]);
}

/** @param {MapWidget} map */
function showNearest(map) {
  const select = /** @type {HTMLSelectElement} */ (byId("skill"));
  const listed = new Set([...select.options].map((option) => option.value));
  const skills = new Set(rescuers().flatMap((person) => person.skills.map((skill) => skill.toLowerCase())));
  select.append(...[...skills].filter((skill) => !listed.has(skill)).sort().map((skill) => new Option(skill, skill)));
  const found = model.nearest.flatMap(({ node, distance_m: metres }) => {
    const person = rescuer(node);
    if (!person) return [];
    const note = element("span", person.silent ? "stale" : "hint", person.silent ? ` silent ${age(person.age_ms ?? 0)}` : ` ${age(person.age_ms ?? 0)} ago`);
    return [element("p", "", element("b", "", `${distance(metres)} · ${person.name}`), note)];
  });
  const hint = !map.picked ? "Tap the map where help is needed."
    : `${found.length ? "In a straight line from" : "Nobody like that is located. Marked:"} ${map.format(map.picked)}`;
  show(byId("nearest"), [...found, element("p", "hint", element("small", "", hint))]);
}

function showKey() {
  byId("coverage").setAttribute("aria-pressed", `${model.showCoverage}`);
  byId("track-key").hidden = model.showCoverage;
  byId("coverage-key").hidden = !model.showCoverage;
  show(byId("coverage-key"), Object.values(LINKS).map(({ label, colour }) => element("span", "", swatch(colour), label)));
}

/** @param {MapWidget} map */
export function showPanel(map) {
  if (model.state) showStatus(model.state);
  showRoster();
  showDetails(map);
  showNearest(map);
  showKey();
}
