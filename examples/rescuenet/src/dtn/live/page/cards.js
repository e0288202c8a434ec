// One report in the list.

import { duration, element, swatch } from "./shell/dom.js";
import { url } from "./shell/live.js";

/** @import {MapWidget} from "./shell/map.js" */
/** @typedef {{id: string, size_bytes: number, held_bytes: number}} Content */
/** @typedef {{id: string, type: string, urgent: boolean, colour: string, lat: number, lon: number, text: ?string,
 *   age_ms: ?number, from: string, to: ?string, name: string, file: ?Content, photos: Content[], amended: boolean,
 *   resolved_by: ?string}} Report */

const PICTURE_NAME = /\.(jpe?g|png|gif|webp)$|^attach\//i;

/** @param {number} bytes @returns {string} */
export function size(bytes) {
  if (bytes < 1e6) return `${Math.ceil(bytes / 1e3)} kB`;
  return bytes < 1e9 ? `${(bytes / 1e6).toFixed(1)} MB` : `${(bytes / 1e9).toFixed(1)} GB`;
}

/** @param {Content} file @param {string} name @param {boolean} isPicture @returns {HTMLElement} */
function attachment({ id, size_bytes: whole, held_bytes: held }, name, isPicture) {
  if (held < whole) return element("p", "hint", `${name}: ${Math.floor((100 * held) / whole)}% of ${size(whole)} is here`);
  const href = url(`api/reports/${id}/content`);
  if (!isPicture) return element("p", "", Object.assign(element("a", "", `${name}, ${size(whole)}`), { href, download: name }));
  const picture = Object.assign(element("img", ""), { loading: "lazy", src: href, alt: name });
  return Object.assign(element("a", "", picture), { href, target: "_blank" });
}

/** @param {string} action @param {string} text @returns {HTMLButtonElement} */
function button(action, text) {
  const made = element("button", "", text);
  made.dataset.action = action;
  return made;
}

/** @param {Report} report @param {MapWidget} map @param {number} sinceMs How long ago it was fetched.
 * @param {boolean} selected @returns {HTMLElement} */
export function card(report, map, sinceMs, selected) {
  const { text, file, name, resolved_by: resolver } = report;
  const urgent = report.urgent && !resolver;
  const age = report.age_ms === null ? "time unknown" : `${duration(report.age_ms + sinceMs)} ago`;
  const article = element("article", `${urgent ? "urgent" : ""} ${selected ? "selected" : ""}`,
    urgent ? element("strong", "", "URGENT") : swatch(report.colour),
    element("b", "", report.type),
    ` · ${age}${report.amended ? " · amended" : ""}`);
  article.dataset.id = report.id;
  if (text) article.append(element("p", "", text.trim()));
  if (file) article.append(attachment(file, name || "File", PICTURE_NAME.test(name)));
  article.append(...report.photos.map((photo) => attachment(photo, "Photo", true)));
  if (resolver) article.append(element("p", "", `Resolved by ${resolver}`));
  const route = `from ${report.from}${report.to ? ` to ${report.to}` : ""}`;
  article.append(
    element("small", "", `${map.format(report)} · ${route} · ${report.id.slice(0, 8)}`),
    button("show", "Show on map"),
    resolver ? button("reopen", "Reopen") : button("resolve", "Resolve"));
  return article;
}
