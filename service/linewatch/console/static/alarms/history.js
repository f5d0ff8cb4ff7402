// The audit trail, a page at a time: of every alarm, or of one.

import { h } from "../core/dom.js";
import { moment, spoken } from "../core/format.js";
import { read } from "../core/resources.js";
import { choose } from "../core/router.js";
import { toggle } from "../parts/controls.js";
import { panel, table } from "../parts/layout.js";
import { badge } from "./badge.js";
import { alarmHref } from "./list.js";
import { messageOf, titleOf } from "./wording.js";

const PAGE = 50;

export function historyPanel({ before, updates }, alarm = null) {
  const { entries } = read("history", { alarm, before, limit: PAGE + 1, updates: Boolean(updates) });
  const shown = entries?.slice(0, PAGE);
  const tools = [
    toggle("Show updates", updates, (on) => choose({ updates: on && "yes", before: null })),
    before && h("button", { onclick: () => choose({ before: null }) }, "Newest"),
    entries?.length > PAGE && h("button", { onclick: () => choose({ before: shown.at(-1).number }) }, "Older"),
  ];
  const columns = [
    ["Time", (entry) => moment(entry.time), "nowrap"],
    !alarm && ["Alarm", (entry) => h("a.badged", { href: alarmHref(entry) }, badge(entry, false), titleOf(entry))],
    ["Event", (entry) => spoken(entry.event) + (entry.until ? ` until ${moment(entry.until)}` : "")],
    ["Operator", (entry) => entry.operator],
    ["Comment or message", (entry) => entry.comment ?? (entry.operator ? "" : h("span.quiet", null, messageOf(entry)))],
  ];
  return panel("History", { tools }, table(columns, shown, { key: "number", empty: "Nothing has happened yet." }));
}
