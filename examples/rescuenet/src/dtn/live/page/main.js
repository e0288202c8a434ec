// The responders' page: joins the server, the map and the list.

import { card, size } from "./cards.js";
import { drawShape, loadShapes } from "./shapes.js";
import { byId, cause, element, input, show, showFacts, swatch } from "./shell/dom.js";
import { isCall } from "./shell/fold.js";
import { age, goLive, post, request } from "./shell/live.js";
import { MapWidget } from "./shell/map.js";
import { shortened } from "./shell/markers.js";
import { project } from "./shell/viewport.js";

/** @import {Report} from "./cards.js" */
/** @import {Alarm} from "./shell/fold.js" */
/** @import {Marker} from "./shell/markers.js" */
/** @typedef {{node: string, version: number, open: number, urgent: number, resolved: number, peers: number,
 *   in_step_age_ms: ?number, store: {free_bytes: number}, alarms: Alarm[]}} State */
/** @typedef {[string, number, number, string, string, boolean, boolean]} Row Id, place, type, colour, urgent, shape. */
/** @typedef {Marker & {type: string, isShape: boolean}} Pin */
/** @typedef {{count: number, hidden_urgent: number, reports: Report[], markers: Row[]}} Found */

const PAGE_OF_REPORTS = 50;
const MAX_REPORTS = 1000;
const MAX_TYPES_IN_KEY = 8;
/** With more markers than this, labels and rings would hide the map. */
const FEW = 40;
const OUTLIERS = 0.02;
const URGENT_COLOUR = "#d00000";
const dialog = /** @type {HTMLDialogElement} */ (byId("sign"));

/** @type {?State} */
let state = null;
/** @type {Found} */
let found = { count: 0, hidden_urgent: 0, reports: [], markers: [] };
/** @type {Pin[]} Those of the reports that were found. */
let foundMarkers = [];
/** @type {Pin[]} */
let markers = [];
/** @type {?Report} A report that was tapped on the map or in an alarm, which heads the list. */
let selected = null;
let [loaded, loadedMs, limit] = ["", 0, PAGE_OF_REPORTS];

const map = new MapWidget(byId("stage"), {
  label: "Map of the reports",
  markers: () => markers,
  draw(pen, view) {
    for (const { id, colour, isShape } of markers) if (isShape) drawShape(pen, view, id, colour);
    const outside = markers.map(({ world }) => view.toScreen(world)).filter(({ x, y }) => x < 0 || y < 0 || x > view.width || y > view.height);
    byId("fit").textContent = outside.length ? `Show ${outside.length} out of view` : "Show all";
  },
  onSelect: select,
  onNotation: render,
});

/** @returns {string} */
function query() {
  const within = input("within").value;
  const fields = { search: input("search").value, resolved: input("status").value, limit: `${limit}` };
  return `${new URLSearchParams(within ? { ...fields, within_s: within } : fields)}`;
}

/** A few mistyped places must not shrink the incident to a dot. The first call for help is in view wherever it is. */
function frameTheBulk() {
  /** @param {"x" | "y"} axis @returns {number[]} */
  const ends = (axis) => {
    const values = foundMarkers.map(({ world }) => world[axis]).sort((a, b) => a - b);
    const skipped = Math.floor(values.length * OUTLIERS);
    return [values[skipped], values[values.length - 1 - skipped]];
  };
  const [xs, ys] = [ends("x"), ends("y")];
  [map.view.width, map.view.height] = [map.canvas.clientWidth, map.canvas.clientHeight];
  const call = state?.alarms.find(isCall)?.place;
  map.view.fit([...xs.map((x, index) => ({ x, y: ys[index] })), ...(call ? [project(call)] : [])]);
  map.view.following = false;
}

/** Fetches what passes the filters, if the store or they have changed. @returns {Promise<boolean>} Whether they changed again. */
async function load() {
  const [asked, wanted] = [query(), `${state?.version} ${query()}`];
  if (loaded === wanted) return false;
  /** @type {Found} */
  const answer = await request(`api/map?${asked}`);
  if (asked !== query()) return true;
  const isFirst = !loaded;
  [found, loaded, loadedMs] = [answer, wanted, performance.now()];
  if (selected) selected = await request(`api/reports/${selected.id}`).catch(() => null);
  const [isOpen, few] = [input("status").value === "false", found.markers.length <= FEW];
  foundMarkers = found.markers.map(([id, lat, lon, type, colour, urgent, isShape]) => (
    { id, world: project({ lat, lon }), type, colour, isShape, alarmed: urgent && isOpen && few, label: few ? shortened(type) : "" }));
  if (isFirst && !few && map.view.following) frameTheBulk();
  render();
  await loadShapes(foundMarkers.filter(({ isShape }) => isShape).map(({ id }) => id));
  return false;
}

/** A failure shows at the next poll. */
const reload = () => load().then(render, render);

/** @param {string} id */
async function select(id) {
  selected = await request(`api/reports/${id}`).catch(() => null);
  render();
  byId("reports").firstElementChild?.scrollIntoView({ block: "nearest" });
}

/** @param {Alarm} alarm */
function focus({ subject, place }) {
  if (place) map.view.goTo(project(place));
  if (subject) select(subject);
}

/** No filter or limit takes a call for help, or the selected report, off the map. @returns {Pin[]} */
function allMarkers() {
  const pins = new Map(foundMarkers.map((pin) => [pin.id, pin]));
  // The calls that wait come first, so they get the rings.
  for (const [index, { subject: id, name, place }] of (state?.alarms ?? []).filter(isCall).entries()) {
    if (!id || !place) continue;
    const pin = pins.get(id) ?? { id, world: project(place), type: name ?? "", colour: URGENT_COLOUR, isShape: false };
    pins.set(id, index < FEW ? { ...pin, alarmed: true, label: shortened(pin.type) } : pin);
  }
  if (selected) {
    const { id, type, colour } = selected;
    const pin = pins.get(id) ?? { id, world: project(selected), type, colour, isShape: false };
    pins.set(id, { ...pin, selected: true, label: shortened(type) });
  }
  return [...pins.values()];
}

function showSummary() {
  if (!state) return;
  const { urgent, open, peers, in_step_age_ms: inStepMs } = state;
  show(byId("summary"), [
    element("span", urgent ? "bad" : "", `${urgent} urgent`),
    element("span", "", `${open} open`),
    element("span", peers ? "good" : "", `${peers} ${peers === 1 ? "peer" : "peers"}`),
  ]);
  showFacts("facts", [
    ["This box", state.node],
    ["Last in step", inStepMs === null ? "with no peer since it started" : `${age(inStepMs)} ago`],
    ["Resolved", state.resolved],
    ["Room left", size(state.store.free_bytes)],
  ]);
}

function render() {
  showSummary();
  markers = allMarkers();
  const listed = [...(selected ? [selected] : []), ...found.reports.filter(({ id }) => id !== selected?.id)];
  show(byId("reports"), listed.map((report) => card(report, map, performance.now() - loadedMs, report === selected)));
  const { count, hidden_urgent: hidden } = found;
  const notes = [`${count} ${count === 1 ? "report" : "reports"}`];
  if (count > foundMarkers.length) notes.push(`the first ${foundMarkers.length} are on the map`);
  const warning = hidden && input("status").value === "false" ? [element("b", "stale", ` · ${hidden} urgent hidden by the filter`)] : [];
  show(byId("found"), [element("span", "", notes.join("; ")), ...warning]);
  byId("more").hidden = count <= found.reports.length || limit >= MAX_REPORTS;
  const key = new Map(markers.map(({ type, colour }) => [colour, shortened(type)]));
  const names = { [URGENT_COLOUR]: "urgent", "#8c8c8c": "others" };
  for (const [colour, name] of Object.entries(names)) if (key.has(colour)) key.set(colour, name);
  show(byId("types"), [...key].slice(0, MAX_TYPES_IN_KEY + 1).map(([colour, name]) => element("span", "", swatch(colour), name)));
  map.redraw();
}

/** @param {Report} report @param {string} action */
function askForName(report, action) {
  const verb = action === "resolve" ? "Resolve" : "Reopen";
  byId("question").textContent = `${verb} this report on every map?`;
  byId("subject").textContent = `${report.type}: ${(report.text ?? "").slice(0, 200)}`;
  [byId("confirm").textContent, byId("failure").textContent] = [verb, ""];
  byId("signature").onsubmit = async (event) => {
    event.preventDefault();
    try {
      await post(`api/reports/${report.id}/${action}`, { by: input("by").value });
      selected = null;
      dialog.close();
    } catch (error) {
      byId("failure").textContent = `It was not done: ${cause(error)}`;
    }
  };
  dialog.showModal();
}

byId("reports").onclick = ({ target }) => {
  if (!(target instanceof HTMLElement)) return;
  const report = [selected, ...found.reports].find((one) => one?.id === target.closest("article")?.dataset.id);
  const { action } = target.dataset;
  if (!report || !action) return;
  if (action !== "show") return askForName(report, action);
  map.view.goTo(project(report));
  map.pick(report);
};
for (const id of ["search", "within", "status"]) {
  byId(id).addEventListener(id === "search" ? "input" : "change", () => {
    [selected, limit] = [null, PAGE_OF_REPORTS];
    reload();
  });
}
byId("more").onclick = () => {
  limit *= 2;
  reload();
};
byId("cancel").onclick = () => dialog.close();

goLive({
  /** @param {State} latest @returns {Promise<boolean>} */
  update(latest) {
    state = latest;
    return load();
  },
  reset() {
    [loaded, selected] = ["", null];
  },
  render,
  focus,
});
