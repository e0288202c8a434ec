// Trails. The server thins them for the view, and they are drawn once into a picture that each redraw copies.

import { LINKS, model, people } from "./model.js";
import { Followed } from "./shell/changes.js";
import { input } from "./shell/dom.js";
import { follow } from "./shell/live.js";
import { project } from "./shell/viewport.js";

/** @import {Point, Viewport} from "./shell/viewport.js" */
/** @typedef {{trails: [string, number[][]][], thinning: number, extent: ?number[]}} Answer */
/** @typedef {{centre: Point, scale: number, width: number, height: number}} Frame */

const UNITS_PER_DEGREE = 600000;
/** The picture is stretched, not redrawn, while the view moves less than this share of itself. */
const DRIFT = 0.04;
const MANY_TRAILS = 40;

/** @param {number} lat @param {number} lon @returns {Point} */
const world = (lat, lon) => project({ lat: lat / UNITS_PER_DEGREE, lon: lon / UNITS_PER_DEGREE });

/** @param {Viewport} view @returns {Frame} */
const frameOf = ({ centre, scale, width, height }) => ({ centre, scale, width, height });

/** @param {?Frame} frame @param {Viewport} view @returns {boolean} */
function fits(frame, view) {
  if (!frame || frame.width !== view.width || frame.height !== view.height) return false;
  const [{ x, y }, middle] = [view.toScreen(frame.centre), view.middle()];
  return Math.abs(frame.scale / view.scale - 1) < DRIFT && Math.hypot(x - middle.x, y - middle.y) < DRIFT * view.width;
}

export class Trails {
  /** @type {Answer} */
  answer = { trails: [], thinning: 1, extent: null };
  #picture = document.createElement("canvas");
  /** @type {?Frame} */
  #drawnFor = null;
  /** @type {?Frame} */
  #fetchedFor = null;
  #filters = "";
  #followed = new Followed();
  #style = "";

  /** Fetches them if they are old, or if the view or a filter has changed. @param {Viewport} view @returns {Promise<void>} */
  async refresh(view) {
    const [minutes, { party, selected, state }] = [input("trail").value, model];
    const query = new URLSearchParams({ ...(minutes && { minutes }), ...(party !== null && { party }), ...(selected && { selected }) });
    const filters = `${query} ${state?.callout?.number} ${view.following}`;
    if (filters === this.#filters && !this.#followed.isDue() && (view.following || fits(this.#fetchedFor, view))) return;
    if (!view.following && view.scale > 2 * view.width) {
      const margin = view.width / 4;
      const { lat: north, lon: west } = view.toPlace({ x: -margin, y: -margin });
      const { lat: south, lon: east } = view.toPlace({ x: view.width + margin, y: view.height + margin });
      for (const [name, degrees] of Object.entries({ north, west, south, east })) query.set(name, `${degrees}`);
    }
    [this.#filters, this.#fetchedFor] = [filters, frameOf(view)];
    /** @type {Answer} */
    const answer = minutes === "0" ? { trails: [], thinning: 1, extent: null } : await follow(this.#followed, `api/trails?${query}`);
    if (filters !== this.#filters) return;
    [this.answer, this.#drawnFor] = [answer, null];
  }

  /** @returns {Point[]} */
  extent() {
    const [south, west, north, east] = this.answer.extent ?? [];
    return this.answer.extent ? [world(south, west), world(north, east)] : [];
  }

  /** @param {CanvasRenderingContext2D} pen @param {Viewport} view */
  draw(pen, view) {
    const style = `${model.selected} ${model.showCoverage}`;
    if (!this.#drawnFor || !fits(this.#drawnFor, view) || style !== this.#style) {
      [this.#drawnFor, this.#style] = [frameOf(view), style];
      this.#paint(view);
    }
    const [{ x, y }, stretch] = [view.toScreen(this.#drawnFor.centre), view.scale / this.#drawnFor.scale];
    const [width, height] = [view.width * stretch, view.height * stretch];
    pen.drawImage(this.#picture, x - width / 2, y - height / 2, width, height);
  }

  /** @param {Viewport} view */
  #paint(view) {
    [this.#picture.width, this.#picture.height] = [view.width * devicePixelRatio, view.height * devicePixelRatio];
    const pen = /** @type {CanvasRenderingContext2D} */ (this.#picture.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    const parties = new Map(people().map(({ node, party }) => [node, party]));
    const crowded = this.answer.trails.length > MANY_TRAILS;
    pen.lineJoin = "round";
    for (const [node, runs] of this.answer.trails) {
      pen.strokeStyle = model.colours.get(parties.get(node) ?? "") ?? "";
      // A line of one pixel is far cheaper than a wider one, and hides less.
      pen.lineWidth = node === model.selected ? 5 : crowded ? 1 / devicePixelRatio : 2.5;
      for (const run of runs) (model.showCoverage ? dotRun : strokeRun)(pen, view, run);
    }
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {number[]} run */
function strokeRun(pen, view, run) {
  const [live, late] = [new Path2D(), new Path2D()];
  let [from, last] = [view.toScreen(world(run[0], run[1])), new Path2D()];
  for (let index = 3; index < run.length; index += 3) {
    const [to, path] = [view.toScreen(world(run[index], run[index + 1])), run[index + 2] % 2 ? late : live];
    if (path !== last) path.moveTo(from.x, from.y);
    path.lineTo(to.x, to.y);
    [from, last] = [to, path];
  }
  pen.setLineDash([]);
  pen.stroke(live);
  pen.setLineDash([5, 5]);
  pen.stroke(late);
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {number[]} run */
function dotRun(pen, view, run) {
  const links = Object.values(LINKS);
  for (let index = 0; index < run.length; index += 3) {
    const { x, y } = view.toScreen(world(run[index], run[index + 1]));
    pen.fillStyle = links[run[index + 2] >> 1].colour;
    pen.fillRect(Math.round(x) - 3, Math.round(y) - 3, 7, 7);
  }
}
