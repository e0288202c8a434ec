// Casualties, clues and search areas.

import { act, model, pressed } from "./model.js";
import { byId, cause, distance, element, input, show, swatch } from "./shell/dom.js";
import { age, request } from "./shell/live.js";
import { disc, shortened } from "./shell/markers.js";
import { project } from "./shell/viewport.js";

/** @import {Link} from "./model.js" */
/** @import {MapWidget} from "./shell/map.js" */
/** @import {Marker} from "./shell/markers.js" */
/** @import {Place, Point, Viewport} from "./shell/viewport.js" */
/** @typedef {{id: number, geometry: {type: string, coordinates: any}, properties: {kind: string, name: string}}} Feature */
/** @typedef {{id: number, kind: string, name: string, place: Place, lines: Point[][]}} Mark */

/** @type {Record<string, {label: string, colour: string}>} */
const KINDS = {
  casualty: { label: "Casualty", colour: "#d6008f" },
  clue: { label: "Clue", colour: "#f0c400" },
  area: { label: "Area", colour: "#e05a00" },
  route: { label: "Route", colour: "#707070" },
};
const MAX_ROWS = 50;

/** @type {Mark[]} */
let marks = [];
let version = -1;
/** The corners of an area that is being drawn. @type {?Place[]} */
let corners = null;

/** @param {Feature} feature @returns {Mark} */
function fromFeature({ id, geometry: { type, coordinates }, properties: { kind, name } }) {
  /** @type {number[][][]} */
  const lines = type === "Polygon" ? coordinates : type === "LineString" ? [coordinates] : [];
  const [lon, lat] = lines[0]?.[0] ?? coordinates;
  return { id, kind, name, place: { lat, lon }, lines: lines.map((line) => line.map(([lon, lat]) => project({ lat, lon }))) };
}

/** @param {number} current @returns {Promise<void>} */
export async function loadMarks(current) {
  if (current === version) return;
  const order = Object.keys(KINDS);
  /** @type {{features: Feature[]}} */
  const { features } = current ? await request("api/marks") : { features: [] };
  marks = features.map(fromFeature).sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind) || b.id - a.id);
  version = current;
}

export function forgetMarks() {
  [marks, version] = [[], -1];
}

/** @param {{kind: string, name: string}} mark @returns {string} */
const title = ({ kind, name }) => (name ? `${KINDS[kind].label}: ${name}` : KINDS[kind].label);

/** @returns {Link[]} */
const links = () => model.state?.links ?? [];

/** @returns {Marker[]} Their IDs have a #, which no node's has. */
export function markMarkers() {
  const located = links().flatMap(({ id, name, location }) => (location ? [{
    id: `#${id}`, world: project(location), colour: KINDS.casualty.colour, radiusM: location.accuracy_m,
    label: `Casualty: ${shortened(name)} ±${distance(location.accuracy_m)}`,
  }] : []));
  return [...located, ...marks.filter(({ lines }) => !lines.length).map(({ id, kind, name, place }) => (
    { id: `#${id}`, world: project(place), colour: KINDS[kind].colour, label: title({ kind, name: shortened(name) }) }))];
}

/** @param {string} id @returns {?Place} */
export function placeOfMark(id) {
  const place = marks.find((mark) => `#${mark.id}` === id)?.place ?? links().find((link) => `#${link.id}` === id)?.location;
  return place ? { lat: place.lat, lon: place.lon } : null;
}

/** @returns {Point[]} */
export const markExtent = () => marks.flatMap(({ lines }) => lines[0] ?? []);

/** @param {CanvasRenderingContext2D} pen @param {Viewport} view */
export function drawMarks(pen, view) {
  const draft = corners ? [{ kind: "area", name: "", lines: [corners.map(project)] }] : [];
  [pen.lineWidth, pen.font, pen.textAlign] = [2, "600 14px system-ui, sans-serif", "center"];
  for (const { kind, name, lines } of [...marks.filter((mark) => mark.lines.length), ...draft]) {
    const [{ colour }, onScreen] = [KINDS[kind], lines.map((line) => line.map((point) => view.toScreen(point)))];
    pen.beginPath();
    for (const line of onScreen) line.forEach(({ x, y }, index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
    [pen.strokeStyle, pen.fillStyle] = [colour, `${colour}1c`];
    if (kind === "area") pen.fill("evenodd");
    pen.stroke();
    const top = onScreen[0].reduce((highest, point) => (point.y < highest.y ? point : highest));
    pen.fillStyle = colour;
    pen.fillText(shortened(name), top.x, top.y - 6);
  }
  for (const corner of corners ?? []) disc(pen, view.toScreen(project(corner)), 4, KINDS.area.colour);
}

/** @param {Place} place @returns {boolean} Whether an area is being drawn, and so took it. */
export function addCorner(place) {
  corners?.push(place);
  return Boolean(corners);
}

/** @param {number} id @param {string} kind @param {string} text @param {?string} ending What its second button does. @returns {HTMLElement} */
function row(id, kind, text, ending) {
  const [who, end] = [element("button", "grow", swatch(KINDS[kind].colour), text), element("button", "", ending ?? "")];
  [who.dataset.go, end.dataset.end] = [`#${id}`, `${id}`];
  return element("p", "line", who, ending ? end : "");
}

/** @param {MapWidget} map */
export function showMarks(map) {
  const linkRows = links().map(({ id, name, path, location }) => {
    const news = location ? `${map.format(location)}, within ${distance(location.accuracy_m)}, ${age(location.age_ms)} ago` : "not located";
    return row(id, "casualty", `${name}: ${news}${path ? "" : "; link expired"}`, path && "End link");
  });
  const rows = marks.slice(0, MAX_ROWS).map((mark) =>
    row(mark.id, mark.kind, title(mark) + (mark.lines.length ? "" : `, ${map.format(mark.place)}`), "Remove"));
  const more = marks.length > MAX_ROWS ? [element("p", "line hint", `And ${marks.length - MAX_ROWS} more.`)] : [];
  show(byId("marks"), [...linkRows, ...rows, ...more]);
  byId("marking").hidden = !map.picked && !corners;
  for (const id of ["mark-casualty", "mark-clue", "mark-area"]) byId(id).hidden = Boolean(corners);
  for (const id of ["corners", "finish-area", "cancel-area"]) byId(id).hidden = !corners;
  if (corners) byId("corners").textContent = `Corners: ${corners.length}. Tap or type the next.`;
}

/** @returns {Promise<void>} */
async function importFile() {
  const [[file] = [], kind, note] = [input("import").files ?? undefined, input("import-kind").value, byId("imported")];
  if (!file) return;
  try {
    const { added, already_there: known, placeless, warning = "" } = await request(`api/marks${kind && `?kind=${kind}`}`, { method: "POST", body: file });
    const counts = [`${added} added`, known && `${known} there already`, placeless && `${placeless} with no place left out`];
    Object.assign(note, { className: "wide", textContent: `${file.name}: ${counts.filter(Boolean).join(", ")}. ${warning}` });
  } catch (error) {
    Object.assign(note, { className: "wide stale", textContent: `${file.name} was not imported: ${cause(error)}` });
  }
  input("import").value = "";
}

/** @param {MapWidget} map @param {(id: string) => void} onSelect @param {() => void} render */
export function listenToMarks(map, onSelect, render) {
  /** @param {string} kind @param {string} type @param {unknown} coordinates @returns {Promise<void>} */
  async function add(kind, type, coordinates) {
    const properties = { kind, name: input("mark-name").value };
    if (!(await act("marks", { type: "Feature", geometry: { type, coordinates }, properties }))) return;
    [input("mark-name").value, corners, model.nearest] = ["", null, []];
    map.pick(null);
    render();
  }
  for (const kind of ["casualty", "clue"]) byId(`mark-${kind}`).onclick = () => add(kind, "Point", [map.picked?.lon, map.picked?.lat]);
  byId("finish-area").onclick = () => add("area", "Polygon", [corners?.map(({ lat, lon }) => [lon, lat])]);
  byId("mark-area").onclick = byId("cancel-area").onclick = () => {
    // The map must hold still under the taps.
    [corners, map.view.following] = [!corners && map.picked ? [map.picked] : null, false];
    render();
  };
  byId("choose-file").onclick = () => byId("import").click();
  byId("import").onchange = importFile;
  byId("marks").onclick = (event) => {
    const { go, end } = pressed(event);
    const mark = marks.find(({ id }) => `${id}` === end);
    if (go) onSelect(go);
    else if (mark && confirm(`Remove ${title(mark)}?`)) act("marks/remove", { id: mark.id });
    else if (end && !mark && confirm("The link will stop working. Go on?")) act("links/end", { id: Number(end) });
  };
}
