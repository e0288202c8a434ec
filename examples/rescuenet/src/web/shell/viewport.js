// Web Mercator, and panning and zooming it. The world is a unit square.

/** @typedef {{lat: number, lon: number}} Place */
/** @typedef {{x: number, y: number}} Point */

export const EQUATOR_M = 40075017;
const MIN_SCALE = 256;
const MAX_SCALE = 256 * 2 ** 23;
/** How close the map goes by itself: about a metre a pixel, or 4 cm on a site plan. */
const FIT_SCALE = 256 * 2 ** 17;
const PLAN_FIT_SCALE = 256 * 2 ** 22;
const PLACE_SCALE = 256 * 2 ** 13;
const NARROW_PX = 600;

/** @param {Place} place @returns {Point} */
export function project({ lat, lon }) {
  const radians = (Math.max(-89.9, Math.min(89.9, lat)) * Math.PI) / 180;
  return { x: lon / 360 + 0.5, y: 0.5 - Math.asinh(Math.tan(radians)) / (2 * Math.PI) };
}

/** A site plan lies where the equator meets the prime meridian, and the map's scale is true.
 * @param {number} east @param {number} north @returns {Point} */
export const fromMetres = (east, north) => ({ x: 0.5 + east / EQUATOR_M, y: 0.5 - north / EQUATOR_M });

/** The short way round the world. @param {number} dx @returns {number} */
const wrap = (dx) => dx - Math.round(dx);

export class Viewport {
  centre = { x: 0.5, y: 0.5 };
  /** Pixels across the whole world. */
  scale = 1024;
  /** Whether to keep everyone in view. Moving the map by hand ends that. */
  following = true;
  width = 0;
  height = 0;

  /** @returns {Point} */
  middle() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  /** @returns {boolean} Whether it is as small as a phone's. */
  isNarrow() {
    return this.width < NARROW_PX;
  }

  /** @returns {number} In the middle of the map. */
  metresPerPixel() {
    return (EQUATOR_M * Math.cos((this.toPlace(this.middle()).lat * Math.PI) / 180)) / this.scale;
  }

  /** @param {Point} world @returns {Point} */
  toScreen({ x, y }) {
    return {
      x: wrap(x - this.centre.x) * this.scale + this.width / 2,
      y: (y - this.centre.y) * this.scale + this.height / 2,
    };
  }

  /** @param {Point} screen @returns {Place} */
  toPlace({ x, y }) {
    const east = this.centre.x + (x - this.width / 2) / this.scale - 0.5;
    const north = 0.5 - this.centre.y - (y - this.height / 2) / this.scale;
    return { lat: (Math.atan(Math.sinh(2 * Math.PI * north)) * 180) / Math.PI, lon: wrap(east) * 360 };
  }

  /** @param {Point[]} points @param {boolean} isPlan */
  fit(points, isPlan = false) {
    if (!points.length) return;
    const origin = points[0];
    let [left, right, top, bottom] = [0, 0, origin.y, origin.y];
    for (const { x, y } of points) {
      [left, right] = [Math.min(left, wrap(x - origin.x)), Math.max(right, wrap(x - origin.x))];
      [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
    }
    this.centre = { x: origin.x + (left + right) / 2, y: (top + bottom) / 2 };
    const height = Math.max(this.height - 130, this.height / 2);
    const fits = Math.min((this.width * 0.75) / (right - left), height / (bottom - top));
    this.scale = Math.max(MIN_SCALE, Math.min(isPlan ? PLAN_FIT_SCALE : FIT_SCALE, fits));
  }

  /** Centres on a point, near enough to see what is around it. @param {Point} world */
  goTo(world) {
    [this.following, this.centre, this.scale] = [false, world, Math.max(this.scale, PLACE_SCALE)];
  }

  /** @param {number} dx @param {number} dy */
  pan(dx, dy) {
    this.following = false;
    this.centre = { x: this.centre.x - dx / this.scale, y: Math.max(0, Math.min(1, this.centre.y - dy / this.scale)) };
  }

  /** @param {number} factor @param {Point} about */
  zoom(factor, about = this.middle()) {
    const [dx, dy] = [about.x - this.width / 2, about.y - this.height / 2];
    this.pan(-dx, -dy);
    this.scale = Math.max(MIN_SCALE, Math.min(MAX_SCALE, this.scale * factor));
    this.pan(dx, dy);
  }
}
