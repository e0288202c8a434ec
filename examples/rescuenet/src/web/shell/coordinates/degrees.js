// Latitude and longitude: in degrees, with minutes, or with minutes and seconds.

/** @import {Place} from "../viewport.js" */

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const ANGLE = String.raw`${NUMBER}(?: ${NUMBER}){0,2}`;
const FORMS = [
  String.raw`^(?<a>${ANGLE}) ?(?<aSide>[NSEW])[ ,]*(?<b>${ANGLE}) ?(?<bSide>[NSEW])$`,
  String.raw`^(?<aSide>[NSEW]) ?(?<a>${ANGLE})[ ,]*(?<bSide>[NSEW]) ?(?<b>${ANGLE})$`,
  String.raw`^(?<aSide>[+-]?)(?<a>${ANGLE}) ?, ?(?<bSide>[+-]?)(?<b>${ANGLE})$`,
  // Two whole numbers are more likely a grid reference without its letters.
  String.raw`^(?<aSide>[+-]?)(?<a>\d+\.\d+) (?<bSide>[+-]?)(?<b>\d+\.\d+)$`,
].map((form) => new RegExp(form));

/** @param {Place} place @returns {string} */
export const formatDegrees = ({ lat, lon }) => `${lat.toFixed(6)}, ${lon.toFixed(6)}`;

/** As NMEA and most receivers show it. @param {Place} place @returns {string} */
export function formatMinutes({ lat, lon }) {
  /** @param {number} degrees @param {string} sides @returns {string} */
  const angle = (degrees, sides) => {
    const units = Math.round(Math.abs(degrees) * 600000);
    const minutes = ((units % 600000) / 10000).toFixed(4).padStart(7, "0");
    return `${Math.floor(units / 600000)}°${minutes}′${sides[+(degrees < 0)]}`;
  };
  return `${angle(lat, "NS")} ${angle(lon, "EW")}`;
}

/** @param {string} text @param {string} side @returns {number} */
function angle(text, side) {
  const parts = text.split(" ");
  if (parts.slice(0, -1).some((part) => part.includes(".")) || parts.slice(1).some((part) => Number(part) >= 60)) {
    throw new Error("Minutes and seconds are under 60, and only the last number has decimals.");
  }
  return (/[SW-]/.test(side) ? -1 : 1) * parts.reduce((sum, part, index) => sum + Number(part) / 60 ** index, 0);
}

/** @param {string} text In capitals. @returns {?Place} */
export function parseDegrees(text) {
  // Commas are decimal marks where something else parts the two numbers.
  const hasDecimalCommas = !text.includes(".") && text.match(/\d,\d/g)?.length === 2;
  const plain = (hasDecimalCommas ? text.replace(/(\d),(\d)/g, "$1.$2") : text)
    .replace(/[°º˚'′’"″”:]/g, " ").replace(/[;/]/g, ",").replace(/ +/g, " ").trim();
  const found = FORMS.map((form) => plain.match(form)?.groups).find(Boolean);
  // "54,5" is half a place, not a whole one.
  if (!found || /^[+-]?\d+,\d+$/.test(plain)) return null;
  const [first, second] = [angle(found.a, found.aSide), angle(found.b, found.bSide)];
  const [firstIsEast, secondIsEast] = [found.aSide, found.bSide].map((side) => /[EW]/.test(side));
  if (/[NSEW]/.test(found.aSide) && firstIsEast === secondIsEast) throw new Error("Give one of N and S, and one of E and W.");
  const [lat, lon] = firstIsEast ? [second, first] : [first, second];
  if (Math.abs(lat) > 90 || Math.abs(lon) > 180) throw new Error("Latitude comes first and is at most 90°; longitude is at most 180°.");
  return { lat, lon };
}
