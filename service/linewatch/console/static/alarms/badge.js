// A priority is shown three ways at once: by shape, by number and by colour.

import { h } from "../core/dom.js";
import { isSetAside, needsAttention, PRIORITIES } from "./kinds.js";

const SHAPES = {
  critical: "M-10-10h20v20h-20z",
  high: "M0-12 12.5 9.5h-25z",
  medium: "M0-12 12 0 0 12-12 0z",
  low: "M-10 0a10 10 0 1 0 20 0a10 10 0 1 0-20 0z",
};

/** For inside a drawing, centred on a point. */
export function badgeAt(alarm, [x, y], flashing = needsAttention(alarm)) {
  const { priority } = alarm;
  const look = [priority, flashing && "flashing", (!alarm.active || isSetAside(alarm)) && "hollow"];
  return h(
    "g.badge",
    { class: look.filter(Boolean).join(" "), transform: `translate(${x} ${y})` },
    h("path", { d: SHAPES[priority] }),
    h("text", { y: priority === "high" ? 6.5 : 4.5 }, PRIORITIES.indexOf(priority) + 1),
  );
}

export function badge(alarm, flashing) {
  const props = { viewBox: "-13 -13 26 26", role: "img", "aria-label": `${alarm.priority} priority` };
  return h("svg.badge-box", props, badgeAt(alarm, [0, 0], flashing));
}
