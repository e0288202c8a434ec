// The evacuation, and who has not answered it.

import { byId, element, show } from "./shell/dom.js";
import { age } from "./shell/live.js";

/** @import {State} from "./model.js" */

/** @param {string} label @param {string[]} names @returns {HTMLElement[]} */
const missing = (label, names) => (names.length ? [element("p", "", element("b", "", `${label} (${names.length}): `), names.join(", "))] : []);

/** @param {State} state @returns {HTMLElement[]} */
function roll({ order, wearers, bases }) {
  if (!order) return [element("p", "hint", "No order has been given.")];
  const inForce = order.order === "evacuate";
  const since = order.age_ms === null ? "" : `, ordered ${age(order.age_ms)} ago`;
  const unanswered = wearers.filter((one) => inForce && one.order_received && !one.order_acknowledged);
  const lines = [
    ...missing("Not taken by the base on", bases.filter((base) => !base.has_order).map((base) => base.device)),
    ...missing("Device has not confirmed", wearers.filter((one) => !one.order_received).map((one) => one.name)),
    ...missing("No answer in person", unanswered.map((one) => one.name)),
  ];
  const done = inForce ? "Everybody who has been heard has answered in person." : "Every device that has been heard has it.";
  const title = element("h2", "", `${inForce ? "EVACUATION" : "All clear"}${since}`);
  return [title, ...(lines.length ? lines : [element("p", "", wearers.length ? done : "Nobody has been heard.")])];
}

/** @param {?State} state */
export function showOrder(state) {
  const inForce = state?.order?.order === "evacuate";
  byId("order").classList.toggle("in-force", inForce);
  byId("all-clear").hidden = !inForce;
  byId("evacuate").hidden = inForce;
  show(byId("order-state"), state ? roll(state) : []);
}
