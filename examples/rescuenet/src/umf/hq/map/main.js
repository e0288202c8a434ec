// Joins the server, the map and the panel.

import { model, rescuer } from "./model.js";
import { drawOverlay, markers } from "./overlay.js";
import { showPanel } from "./panel.js";
import { byId, cause, input } from "./shell/dom.js";
import { goLive, post, request } from "./shell/live.js";
import { MapWidget } from "./shell/map.js";
import { project } from "./shell/viewport.js";

/** @import {State} from "./model.js" */

let lastId = 0;

/** @type {MapWidget} */
const map = new MapWidget(byId("stage"), {
  label: "Map of the rescuers",
  markers: () => markers(map.view),
  extent: () => [...model.tracks].flatMap(([node, track]) => (rescuer(node) ? track : [])),
  draw: (pen, view) => drawOverlay(pen, view, map.picked),
  onSelect: select,
  onPick: () => {
    byId("skill").scrollIntoView({ block: "center" });
    findNearest();
  },
  onNotation: render,
});

function render() {
  showPanel(map);
  map.redraw();
}

/** @returns {Promise<boolean>} Whether more points wait. */
async function loadPoints() {
  /** @type {{last_id: number, more: boolean, points: [string, number, number, number, boolean, string][]}} */
  const page = await request(`api/points?after=${lastId}`);
  for (const [node, timeMs, lat, lon, offline, link] of page.points) {
    if (!model.tracks.has(node)) model.tracks.set(node, []);
    model.tracks.get(node)?.push({ ...project({ lat, lon }), timeMs, offline, link });
  }
  for (const node of new Set(page.points.map(([node]) => node))) {
    model.tracks.get(node)?.sort((a, b) => a.timeMs - b.timeMs);
  }
  lastId = page.last_id;
  return page.more;
}

/** @returns {Promise<void>} */
async function loadNearest() {
  const [target, skill] = [map.picked, input("skill").value];
  if (!target) return;
  const query = new URLSearchParams({ lat: `${target.lat}`, lon: `${target.lon}`, skill });
  const nearest = await request(`api/nearest?${query}`);
  if (target === map.picked && skill === input("skill").value) model.nearest = nearest;
}

/** A failure shows at the next poll. */
function findNearest() {
  model.nearest = [];
  loadNearest().then(render, render);
}

/** @param {?string} node */
function select(node) {
  model.selected = node;
  render();
  byId("details").scrollIntoView({ block: "nearest" });
}

map.addTool("coverage", "Coverage", () => {
  model.showCoverage = !model.showCoverage;
  render();
});
byId("close").onclick = () => select(null);
byId("skill").onchange = findNearest;
byId("roster").onclick = ({ target }) => {
  const person = rescuer((target instanceof Element && target.closest("button")?.dataset.node) || null);
  if (person?.latest) map.reveal(project(person.latest));
  if (person) select(person.node);
};
byId("order").onsubmit = (event) => {
  event.preventDefault();
  post("api/interval", { node: model.selected, interval_s: input("interval").valueAsNumber })
    .catch((error) => alert(`The order was not sent: ${cause(error)}`));
};

goLive({
  /** @param {State} state @returns {Promise<boolean>} */
  async update(state) {
    model.state = state;
    const more = await loadPoints();
    await loadNearest();
    return more;
  },
  reset() {
    [lastId, model.tracks, model.nearest] = [0, new Map(), []];
    map.reset();
  },
  render,
});
