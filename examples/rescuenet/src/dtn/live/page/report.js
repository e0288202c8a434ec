// The form with which any phone files a report.

import { add, advance, items } from "./outbox.js";
import { byId, cause, element, input, show } from "./shell/dom.js";
import { request } from "./shell/live.js";
import { MapWidget } from "./shell/map.js";
import { project } from "./shell/viewport.js";

/** @import {Item} from "./outbox.js" */
/** @import {Place} from "./shell/viewport.js" */
/** @typedef {{urgent: string[], ordinary: string[], near: ?Place, max_text_bytes: number}} Form */

const RETRY_MS = 2000;
/** Enough to see what a photo shows, and about a minute of a slow link. */
const PHOTO_SIDE_PX = 1280;
const NEAR_DEGREES = 0.03;

/** @type {Form} */
let form = { urgent: ["sos"], ordinary: ["other"], near: null, max_text_bytes: 4000 };
let chosenType = "";
/** How far off the phone's own fix may be, while that is the place. */
let accuracyM = 0;

const map = new MapWidget(byId("stage"), {
  label: "Map for choosing the place",
  extent: () => [-NEAR_DEGREES, NEAR_DEGREES].flatMap((off) => (form.near ? [project({ lat: form.near.lat + off, lon: form.near.lon + off })] : [])),
  onPick: () => showPlace(0),
});

/** @param {number} accuracy */
function showPlace(accuracy) {
  accuracyM = Math.round(accuracy);
  if (map.picked) byId("place").textContent = `Place: ${map.format(map.picked)}${accuracyM ? `, to within ${accuracyM} m` : ""}`;
  byId("problem").textContent = "";
}

function locate() {
  /** @param {string} why */
  const fail = (why) => (byId("place").textContent = `${why} Tap the map, or type the coordinates under it.`);
  if (!isSecureContext || !navigator.geolocation) return void fail("Phones give their location only to an HTTPS page.");
  byId("place").textContent = "Finding you…";
  const before = map.picked;
  navigator.geolocation.getCurrentPosition(({ coords }) => {
    // A place chosen in the meantime stands.
    if (map.picked !== before) return;
    const place = { lat: coords.latitude, lon: coords.longitude };
    map.view.goTo(project(place));
    map.pick(place);
    showPlace(coords.accuracy);
  }, () => map.picked === before && fail("The phone did not give its location."), { enableHighAccuracy: true, timeout: 30000 });
}

function showTypes() {
  show(byId("types"), [...form.urgent, ...form.ordinary].map((type) => {
    const button = element("button", form.urgent.includes(type) ? "urgent" : "", type === "sos" ? "SOS" : type);
    button.setAttribute("aria-pressed", `${type === chosenType}`);
    return Object.assign(button, { value: type });
  }));
}

/** Drawing it anew also drops what the camera wrote into the file. @param {File} file @returns {Promise<string>} Base 64. */
async function shrunk(file) {
  const picture = Object.assign(new Image(), { src: URL.createObjectURL(file) });
  await picture.decode().finally(() => URL.revokeObjectURL(picture.src));
  const scale = Math.min(1, PHOTO_SIDE_PX / Math.max(picture.width, picture.height));
  const [width, height] = [picture.width, picture.height].map((side) => Math.ceil(side * scale));
  const canvas = Object.assign(element("canvas", ""), { width, height });
  canvas.getContext("2d")?.drawImage(picture, 0, 0, width, height);
  return canvas.toDataURL("image/jpeg", 0.7).split(",")[1];
}

/** @param {Item} item @returns {[string, string]} A class, and words. */
function standing({ id, left, refused, problem }) {
  if (refused) return ["unsent", `NOT SENT: ${problem}`];
  if (!id) return ["unsent", `NOT SENT YET${problem ? `: ${problem}` : ""}. Keep this page open, and it will try again.`];
  if (left) return ["left", "It has left this box: another device has it. That does not mean that anyone has read it."];
  return ["waiting", problem ? `Stored on the box. Whether it has left is not known: ${problem}.` : "Stored on this box. It has not left yet."];
}

/** @param {Item} item @returns {string} */
function photoStanding({ photo, photo_left: left, photoRefusal }) {
  if (left === true || left === false) return left ? "The photo has left too." : "The photo is on the box, and has not left yet.";
  if (photoRefusal) return `The photo was not sent: ${photoRefusal}.`;
  return photo ? "The photo is not on the box yet. Keep this page open." : "";
}

function showSent() {
  show(byId("sent"), items.map((item) => {
    const [[className, words], { type, text }] = [standing(item), item.filing];
    return element("p", className, element("small", "", `${type} ${text.slice(0, 60)}`), element("b", "", words), photoStanding(item));
  }));
}

/** @returns {Promise<void>} */
async function send() {
  const [place, file] = [map.picked, input("photo").files?.[0]];
  if (!chosenType) throw new Error("Choose what it is.");
  if (!place) throw new Error("Say where: use your location, or tap the map.");
  const text = `${input("text").value.trim()}${accuracyM > 50 ? `\n(The place may be ${accuracyM} m off.)` : ""}`.trim();
  if (new Blob([text]).size > form.max_text_bytes) throw new Error("The text is too long.");
  const photo = file && (await shrunk(file).catch(() => null));
  input("photo").value = "";
  if (photo === null) throw new Error("That photo cannot be read. Choose another, or send without one.");
  add({ type: chosenType, text, lat: place.lat, lon: place.lon }, photo ?? null);
  [chosenType, input("text").value, byId("problem").textContent] = ["", "", ""];
  showTypes();
  showSent();
  scrollTo(0, 0);
  advance(showSent);
}

function loadForm() {
  request("api/form").then((answer) => {
    form = answer;
    showTypes();
    map.redraw();
  }, (error) => {
    byId("problem").textContent = `Reports cannot be sent now: ${cause(error)}`;
    setTimeout(loadForm, RETRY_MS);
  });
}

byId("types").onclick = ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  [chosenType, byId("problem").textContent] = [target.value, ""];
  showTypes();
  if (!map.picked && isSecureContext) locate();
};
// Coordinates that were typed count even if Go is never pressed.
byId("stage").onchange = ({ target }) => target instanceof HTMLInputElement && target.form?.requestSubmit();
byId("locate").onclick = locate;
byId("send").onclick = async () => {
  input("send").disabled = true;
  await send().catch((error) => (byId("problem").textContent = cause(error)));
  input("send").disabled = false;
};
byId("back").hidden = !document.referrer.startsWith(location.origin);
showTypes();
showSent();
loadForm();
advance(showSent);
setInterval(() => advance(showSent), RETRY_MS);
