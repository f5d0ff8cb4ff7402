// Says, above everything else, when the screen cannot be trusted or alarms are not getting out.

import { canHush, hush } from "../alarms/horn.js";
import { h } from "../core/dom.js";
import { duration, moment } from "../core/format.js";
import { state } from "../core/state.js";

/** `failures` are the reasons why parts of the view could not be read. */
export function banners(failures) {
  const { status, lostSince } = state;
  if (lostSince !== null) {
    const since = duration((Date.now() - lostSince) / 1000);
    return [grave("Connection lost", `No word from Linewatch for ${since}. New alarms will not show here. Retrying.`)];
  }
  const down = status.links.filter((link) => !link.up && (link.role === "output" || !status.unready));
  return [
    status.stale && grave("Data is stale", whyStale(status)),
    down.map(({ name, detail }) => minor(`${name} is down.`, detail)),
    failures.map((failure) => minor("Part of this view is out of date.", failure)),
  ];
}

function whyStale({ time, scan_age_s: age, unready }) {
  const last = `The last scan is of ${moment(time)}${age == null ? "" : `, and came ${duration(age)} ago`}.`;
  return ["Leaks cannot be detected.", time && last, unready].filter(Boolean).join(" ");
}

function grave(title, text) {
  const button = canHush() && h("button", { onclick: hush }, "Silence");
  return h("div.banner.grave", { key: title }, h("b", { role: "alert" }, title), h("span", null, text), button);
}

const minor = (title, text) => h("div.banner", null, h("b", null, title), h("span", null, text));
