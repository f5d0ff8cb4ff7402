// Day and night colours. The system's choice holds until the operator makes one.

import { recall, remember } from "./preferences.js";
import { update } from "./state.js";

const root = document.documentElement;
root.dataset.theme = recall("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day");

export const isNight = () => root.dataset.theme === "night";

export function switchTheme() {
  root.dataset.theme = isNight() ? "day" : "night";
  remember("theme", root.dataset.theme);
  update();
}

export const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();
