// Light or dark: as the device is set, until somebody chooses.

import { element, remembered } from "./dom.js";

const STORAGE_KEY = "rescuenet-theme";
const root = document.documentElement;
const device = matchMedia("(prefers-color-scheme: dark)");
let chosen = remembered(STORAGE_KEY);

function apply() {
  root.dataset.theme = chosen ?? (device.matches ? "dark" : "light");
  dispatchEvent(new Event("theme"));
}

device.onchange = apply;
apply();

/** A colour of `shell.css`, for a canvas. @param {string} name Such as `ink`. @returns {string} */
export const themed = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

/** @returns {HTMLButtonElement} */
export function themeButton() {
  const button = Object.assign(element("button", "", "◐"), { id: "theme", ariaLabel: "Light or dark", title: "Light or dark" });
  button.onclick = () => {
    chosen = root.dataset.theme === "dark" ? "light" : "dark";
    remembered(STORAGE_KEY, chosen);
    apply();
  };
  return button;
}
