// What lies over the ground: coverage, tracks, markers and names.

import { LINKS, model, partyColours, rescuer, rescuers } from "./model.js";
import { age, server } from "./shell/live.js";
import { disc, line, shortened } from "./shell/markers.js";
import { project } from "./shell/viewport.js";

/** @import {TrackPoint} from "./model.js" */
/** @import {Marker} from "./shell/markers.js" */
/** @import {Place, Viewport} from "./shell/viewport.js" */

/** Nobody knows the way between fixes this far apart, so no line claims to. */
const MAX_GAP_MS = 15 * 60 * 1000;
/** On a narrow map, labels leave out a fresh fix's age, so that they hide less. */
const FRESH_MS = 60 * 1000;

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {TrackPoint[]} track */
function strokeTrack(pen, view, track) {
  for (const offline of [false, true]) {
    pen.setLineDash(offline ? [5, 5] : []);
    pen.beginPath();
    let joined = false;
    for (let index = 1; index < track.length; index++) {
      const [from, to] = [track[index - 1], track[index]];
      const wanted = to.offline === offline && to.timeMs - from.timeMs <= MAX_GAP_MS;
      const [start, end] = [view.toScreen(from), view.toScreen(to)];
      if (wanted && !joined) pen.moveTo(start.x, start.y);
      if (wanted) pen.lineTo(end.x, end.y);
      joined = wanted;
    }
    pen.stroke();
  }
  pen.setLineDash([]);
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view */
function drawTracks(pen, view) {
  const colours = partyColours();
  pen.lineJoin = "round";
  for (const { node, party } of rescuers()) {
    const track = model.tracks.get(node) ?? [];
    if (model.showCoverage) {
      for (const point of track) disc(pen, view.toScreen(point), 4, LINKS[point.link].colour);
    } else {
      pen.strokeStyle = colours.get(party) ?? "";
      pen.lineWidth = node === model.selected ? 5 : 2.5;
      strokeTrack(pen, view, track);
    }
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {?Place} target */
export function drawOverlay(pen, view, target) {
  drawTracks(pen, view);
  const nearest = rescuer(model.nearest[0]?.node)?.latest;
  if (target && nearest) line(pen, view.toScreen(project(target)), view.toScreen(project(nearest)), 1.5);
}

/** @param {Viewport} view @returns {Marker[]} */
export function markers(view) {
  const colours = partyColours();
  return rescuers().flatMap(({ node, name, party, latest, silent, age_ms: ageMs }) => {
    if (!latest) return [];
    const fresh = !server.outage && !silent && (ageMs ?? 0) < FRESH_MS;
    const status = view.isNarrow() && fresh ? "" : ` · ${silent ? "silent " : ""}${age(ageMs ?? 0)}`;
    const label = shortened(name) + status + (latest.clock === "good" ? "" : " ⚠");
    const colour = colours.get(party) ?? "";
    return [{ id: node, world: project(latest), colour, label, alarmed: silent, selected: node === model.selected }];
  });
}
