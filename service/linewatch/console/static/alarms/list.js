// Open alarms as a list, in the service's order: those that need attention first.

import { h } from "../core/dom.js";
import { shortMoment } from "../core/format.js";
import { href } from "../core/router.js";
import { badge } from "./badge.js";
import { alarmButtons } from "./buttons.js";
import { needsAttention } from "./kinds.js";
import { messageOf, standingOf, titleOf } from "./wording.js";

export const alarmHref = (alarm) => href("alarm", { id: alarm.id });

export const alarmList = (alarms, { brief } = {}) =>
  h(
    "ul.alarms",
    null,
    alarms.map((alarm) => item(alarm, brief)),
  );

function item(alarm, brief) {
  const note = alarm.notes.findLast(({ comment }) => comment);
  return h(
    "li",
    { key: alarm.id, class: needsAttention(alarm) && `waiting ${alarm.priority}` },
    badge(alarm),
    h(
      "div.words",
      null,
      h("a.strong", { href: alarmHref(alarm) }, titleOf(alarm)),
      h("p", null, messageOf(alarm)),
      note && h("p.note", null, `${note.operator}: ${note.comment}`),
      h("p.quiet", null, `${shortMoment(alarm.raised)} · ${standingOf(alarm)}`),
    ),
    alarmButtons(alarm, brief),
  );
}
