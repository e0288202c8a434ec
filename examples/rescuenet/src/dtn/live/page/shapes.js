// Reports that are lines and areas.

import { request } from "./shell/live.js";
import { project } from "./shell/viewport.js";

/** @import {Point, Viewport} from "./shell/viewport.js" */
/** @typedef {{type: string, coordinates?: any, geometries?: Geometry[]}} Geometry */
/** @typedef {{type: string, paths: Point[][]}} Outline */

/** @type {Record<string, number>} */
const DEPTHS = { Point: 0, MultiPoint: 1, LineString: 1, MultiLineString: 2, Polygon: 2, MultiPolygon: 3 };
/** @type {Map<string, Outline[]>} */
const shapes = new Map();

/** @param {?Geometry} geometry @returns {Outline[]} */
function outlines(geometry) {
  if (!geometry || geometry.geometries) return geometry?.geometries?.flatMap(outlines) ?? [];
  /** @type {number[][][]} */
  const paths = [[geometry.coordinates]].flat(DEPTHS[geometry.type]);
  return [{ type: geometry.type, paths: paths.map((path) => path.map(([lon, lat]) => project({ lat, lon }))) }];
}

/** A shape never changes, so each is fetched once. @param {string[]} ids @returns {Promise<void>} */
export async function loadShapes(ids) {
  for (const id of ids.filter((id) => !shapes.has(id))) {
    /** @type {{features: {geometry: ?Geometry}[]}} */
    const { features } = await request(`api/reports/${id}/geojson`);
    shapes.set(id, features.flatMap(({ geometry }) => outlines(geometry)));
  }
}

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view @param {string} id @param {string} colour */
export function drawShape(pen, view, id, colour) {
  [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = [colour, `${colour}40`, 3];
  for (const { type, paths } of shapes.get(id) ?? []) {
    pen.beginPath();
    for (const path of paths) {
      path.forEach((world, index) => {
        const { x, y } = view.toScreen(world);
        if (type.endsWith("Point")) pen.rect(x - 2, y - 2, 4, 4);
        else if (index === 0) pen.moveTo(x, y);
        else pen.lineTo(x, y);
      });
    }
    if (type.endsWith("Polygon")) pen.fill("evenodd");
    pen.stroke();
  }
}
