// The rescuers on the map.

import { TROUBLES, isAlarmed, model, passesFilter, people, person, placeOf } from "./model.js";
import { age, server } from "./shell/live.js";
import { ALARM, line, shortened } from "./shell/markers.js";
import { project } from "./shell/viewport.js";

/** @import {Person} from "./model.js" */
/** @import {Marker} from "./shell/markers.js" */
/** @import {Place, Point, Viewport} from "./shell/viewport.js" */
/** @typedef {{one: Person, world: Point}} Placed */

/** On a narrow map, labels leave out a fresh fix's age, so that they hide less. */
const FRESH_MS = 60 * 1000;
/** Past this many, only the selected and a few of the alarmed are named; the rest are dots. */
const CROWD = 40;
const NAMED_IN_CROWD = 8;
const DOUBTED = "#9aa5b1";
const DOT_PX = 7;
const TAP_RADIUS_PX = 8;

/** @type {{named: Placed[], dots: Placed[]}} */
let shown = { named: [], dots: [] };

/** Call it when the state, the filter or the selection has changed. */
export function placePeople() {
  const placed = people().flatMap((one) => {
    const place = (passesFilter(one) || one.node === model.selected) && placeOf(one);
    return place ? [{ one, world: project(place) }] : [];
  });
  shown = { named: placed, dots: [] };
  if (placed.length <= CROWD) return;
  const silent = placed.filter(({ one }) => isAlarmed(one)).slice(0, NAMED_IN_CROWD);
  const named = placed.filter((item) => item.one.sos || item.one.node === model.selected || silent.includes(item));
  shown = { named, dots: placed.filter((item) => !named.includes(item)) };
}

/** @returns {Point[]} */
export const crowd = () => shown.dots.map(({ world }) => world);

/** @param {Viewport} view @param {Place} place @returns {string | undefined} The node of a dot there. */
export function dotAt(view, place) {
  const at = view.toScreen(project(place));
  return shown.dots.find(({ world }) => {
    const { x, y } = view.toScreen(world);
    return Math.hypot(x - at.x, y - at.y) <= TAP_RADIUS_PX;
  })?.one.node;
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {?Place} target */
export function drawPeople(pen, view, target) {
  for (const { one, world } of shown.dots) {
    const [{ x, y }, size] = [view.toScreen(world), isAlarmed(one) ? DOT_PX + 4 : DOT_PX];
    pen.fillStyle = isAlarmed(one) ? ALARM : model.colours.get(one.party) ?? "";
    pen.fillRect(Math.round(x - size / 2), Math.round(y - size / 2), size, size);
  }
  const nearest = placeOf(person(model.nearest[0]?.node));
  if (target && nearest) line(pen, view.toScreen(project(target)), view.toScreen(project(nearest)), 1.5);
}

/** @param {Viewport} view @returns {Marker[]} */
export function markers(view) {
  const all = shown.named.map(({ one, world }) => {
    const [{ node, name, party, trouble, sos, clock }, ageMs] = [one, one.marker?.age_ms ?? 0];
    const fresh = !server.outage && !trouble && ageMs < FRESH_MS;
    const status = view.isNarrow() && fresh ? "" : ` · ${trouble ? `${TROUBLES[trouble[0]]} ` : ""}${age(ageMs)}`;
    const label = (sos ? "SOS " : "") + shortened(name) + status + (clock ? " ⚠" : "");
    const colour = model.colours.get(party) ?? "";
    return { id: node, world, colour, label, radiusM: one.marker?.accuracy_m ?? undefined, alarmed: isAlarmed(one), selected: node === model.selected };
  });
  // A poor fix is better than none to whoever is looking for its owner.
  const calls = people().flatMap(({ node, name, doubted }) => {
    if (!doubted) return [];
    const { lat, lon, age_ms: ageMs, accuracy_m: accuracyM } = doubted;
    const label = `SOS ${shortened(name)} · doubted fix ${age(ageMs)}`;
    return [{ id: node, world: project({ lat, lon }), colour: DOUBTED, label, radiusM: accuracyM ?? undefined, alarmed: true }];
  });
  const doubted = model.details?.node === model.selected ? model.details?.doubted : null;
  if (doubted?.flag !== "poor" || person(model.selected)?.doubted) return [...all, ...calls];
  const [{ packet }, id] = [doubted, model.selected ?? ""];
  return [...all, ...calls, { id, world: project(packet), colour: DOUBTED, label: "poor fix", radiusM: packet.accuracy_m ?? undefined }];
}
