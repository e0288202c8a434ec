// What lies under a page's drawing: the grid, the base map and the scale.

import { distance } from "./dom.js";
import { request, server, url } from "./live.js";
import { themed } from "./theme.js";
import { EQUATOR_M, fromMetres, project } from "./viewport.js";

/** @import {Viewport} from "./viewport.js" */

const GRID_PX = 220;
const MAX_TILES_KEPT = 600;
const MAX_TILES_SHOWN = 200;
const RETRY_MS = 10000;

/** The largest of 1, 2 or 5 times a power of ten within `limit`. @param {number} limit @returns {number} */
function roundDown(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}

/** Round values from `low` to `high`, which are `pixels` apart, and the decimals that they need.
 * @param {number} low @param {number} high @param {number} pixels @returns {[number, number][]} */
function roundValues(low, high, pixels) {
  const step = roundDown((Math.max(high - low, 1e-7) * GRID_PX) / pixels);
  const [first, decimals] = [Math.ceil(low / step), Math.max(0, Math.ceil(-Math.log10(step)))];
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => [(first + index) * step, decimals]);
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view
 * @param {[number, string][]} columns @param {[number, string][]} rows Each line's place on the screen, and its label. */
function drawGrid(pen, view, columns, rows) {
  pen.fillStyle = themed("ground");
  pen.fillRect(0, 0, view.width, view.height);
  pen.fillStyle = themed("grid");
  for (const [x] of columns) pen.fillRect(x, 0, 1, view.height);
  for (const [y] of rows) pen.fillRect(0, y, view.width, 1);
  pen.fillStyle = themed("hint");
  pen.font = "12px system-ui, sans-serif";
  for (const [x, label] of columns) pen.fillText(label, x + 4, view.height - 48);
  for (const [y, label] of rows) if (y < view.height - 60) pen.fillText(label, 4, y - 4);
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view */
export function drawDegreeGrid(pen, view) {
  const [corner, bottom] = [view.toPlace({ x: 0, y: 0 }), view.toPlace({ x: 0, y: view.height })];
  /** @param {number} degrees @param {number} decimals @param {string} sides @returns {string} */
  const label = (degrees, decimals, sides) => `${Math.abs(degrees).toFixed(decimals)}°${sides[+(degrees < 0)]}`;
  drawGrid(pen, view,
    roundValues(corner.lon, corner.lon + (360 * view.width) / view.scale, view.width).map(([east, decimals]) => {
      const lon = ((east + 540) % 360) - 180;
      return [view.toScreen(project({ lat: 0, lon })).x, label(lon, decimals, "EW")];
    }),
    roundValues(bottom.lat, corner.lat, view.height).map(([lat, decimals]) =>
      [view.toScreen(project({ lat, lon: 0 })).y, label(lat, decimals, "NS")]));
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view */
export function drawMetreGrid(pen, view) {
  const [east, north] = [(view.centre.x - 0.5) * EQUATOR_M, (0.5 - view.centre.y) * EQUATOR_M];
  /** @param {number} middle @param {number} pixels @returns {[number, number][]} */
  const around = (middle, pixels) => {
    const half = (pixels * EQUATOR_M) / view.scale / 2;
    return roundValues(middle - half, middle + half, pixels);
  };
  drawGrid(pen, view,
    around(east, view.width).map(([x, decimals]) => [view.toScreen(fromMetres(x, 0)).x, `${x.toFixed(decimals)} m`]),
    around(north, view.height).map(([y, decimals]) => [view.toScreen(fromMetres(0, y)).y, `${y.toFixed(decimals)} m`]));
}

/** The server's raster tiles, if it has any. Where one is missing a coarser one stands in, or else the grid shows through. */
export class BaseMap {
  /** @type {?{min_zoom: number, max_zoom: number, attribution: ?string, edition?: string}} */
  info = null;
  /** When to ask whether there is a map. */
  askMs = 0;
  /** @type {Map<string, {image: HTMLImageElement, askedMs: number, missing: boolean}>} */
  tiles = new Map();
  /** Keeps the browser's cache from showing the tiles of a map that was replaced. */
  edition = `${Date.now()}`;
  described = server.baseMap;
  /** Whether the last drawing found that no tile is to be had. */
  isBlank = false;

  /** @param {() => void} onLoad */
  constructor(onLoad) {
    this.onLoad = onLoad;
  }

  /** @returns {boolean} Whether the server now has another map. */
  isOutdated() {
    this.described ||= server.baseMap;
    return this.described !== server.baseMap;
  }

  /** @returns {string} The makers' credit, which may be HTML, as text; or why there is no map to see. */
  caption() {
    if (this.isBlank) return "No base map here at this scale";
    return (this.info?.attribution ?? "").replace(/<[^>]*>/g, "").replaceAll("&copy;", "©");
  }

  ask() {
    this.askMs = Infinity;
    request("tiles/info").then((info) => {
      this.info = info;
      this.edition = info?.edition ?? this.edition;
      this.onLoad();
    }, () => (this.askMs = performance.now() + RETRY_MS));
  }

  /** A tile that did not come is asked for again: the link may have been down.
   * @param {string} path @returns {{image: HTMLImageElement, missing: boolean}} */
  tile(path) {
    const known = this.tiles.get(path);
    if (known && !(known.missing && known.image.complete && performance.now() - known.askedMs > RETRY_MS)) return known;
    const tile = { image: new Image(), askedMs: performance.now(), missing: Boolean(known) };
    for (const outcome of ["load", "error"]) {
      tile.image.addEventListener(outcome, () => {
        tile.missing = outcome === "error";
        this.onLoad();
      });
    }
    tile.image.src = `${url(path)}?${this.edition}`;
    this.tiles.set(path, tile);
    return tile;
  }

  /** Draws a tile, or its part of the nearest coarser one.
   * @param {CanvasRenderingContext2D} pen @param {number[]} tile Its zoom, column and row.
   * @param {number[]} square Its left, top and size on the screen. @returns {boolean} False if there is none. */
  drawTile(pen, [zoom, x, y], [left, top, size]) {
    for (let up = 0; zoom - up >= (this.info?.min_zoom ?? zoom); up++) {
      const parts = 2 ** up;
      const { image, missing } = this.tile(`tiles/${zoom - up}/${Math.floor(x / parts)}/${Math.floor(y / parts)}`);
      if (missing) continue;
      const part = image.naturalWidth / parts;
      if (part) pen.drawImage(image, (x % parts) * part, (y % parts) * part, part, part, left, top, size + 0.5, size + 0.5);
      return true;
    }
    return false;
  }

  /** @param {CanvasRenderingContext2D} pen @param {Viewport} view */
  draw(pen, view) {
    if (performance.now() >= this.askMs) this.ask();
    this.isBlank = Boolean(this.info);
    if (!this.info) return;
    const zoom = Math.max(this.info.min_zoom, Math.min(this.info.max_zoom, Math.round(Math.log2(view.scale / 256))));
    const [count, size] = [2 ** zoom, view.scale / 2 ** zoom];
    if ((view.width / size) * (view.height / size) > MAX_TILES_SHOWN) return;
    const left = view.centre.x * view.scale - view.width / 2;
    const top = view.centre.y * view.scale - view.height / 2;
    if (this.tiles.size > MAX_TILES_KEPT) this.tiles.clear();
    for (let x = Math.floor(left / size); x * size < left + view.width; x++) {
      for (let y = Math.max(0, Math.floor(top / size)); y * size < top + view.height && y < count; y++) {
        const column = ((x % count) + count) % count;
        if (this.drawTile(pen, [zoom, column, y], [x * size - left, y * size - top, size])) this.isBlank = false;
      }
    }
    pen.fillStyle = themed("dimmer");
    if (!this.isBlank) pen.fillRect(0, 0, view.width, view.height);
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {string} compass */
export function drawScale(pen, view, compass) {
  const metres = roundDown(110 * view.metresPerPixel());
  pen.fillStyle = themed("veil");
  pen.fillRect(0, view.height - 36, 128, 36);
  pen.fillStyle = themed("ink");
  pen.fillRect(8, view.height - 12, metres / view.metresPerPixel(), 4);
  pen.font = "600 14px system-ui, sans-serif";
  pen.fillText(distance(Number(metres.toPrecision(1))), 8, view.height - 17);
  pen.fillText(compass, 96, view.height - 17);
}
