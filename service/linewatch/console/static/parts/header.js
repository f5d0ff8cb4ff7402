// The top of every view: the site, the tabs, the line's clock and the operator.

import { isBlocked, testHorn } from "../alarms/horn.js";
import { needsAttention } from "../alarms/kinds.js";
import { logOut } from "../core/connection.js";
import { h } from "../core/dom.js";
import { duration, local, MINUTE } from "../core/format.js";
import { href } from "../core/router.js";
import { isOld, state } from "../core/state.js";
import { isNight, switchTheme } from "../core/theme.js";

export function header(tabs, current) {
  const { operator, may_act } = state.session;
  return h(
    "header.top",
    null,
    h(
      "a.brand",
      { href: href("overview") },
      h("img", { src: "page/icon.svg", alt: "Linewatch" }),
      h("h1", null, state.site.name),
    ),
    h(
      "nav",
      null,
      tabs.map(([view, title]) => tab(view, title, view === current)),
    ),
    h(
      "div.tools",
      null,
      clock(),
      isBlocked() ? h("button.warning", null, "Turn sound on") : h("button", { onclick: testHorn }, "Test sound"),
      h("button", { onclick: switchTheme }, isNight() ? "Day" : "Night"),
      operator &&
        h(
          "button",
          { onclick: logOut, disabled: state.lostSince !== null },
          `Log out ${operator}${may_act ? "" : " (view only)"}`,
        ),
    ),
  );
}

function tab(view, title, current) {
  const waiting = view === "alarms" ? state.alarms.filter(needsAttention) : [];
  const count = waiting.length > 0 && h("span.count", { class: waiting[0].priority }, waiting.length);
  return h("a", { href: href(view), "aria-current": current && "page" }, title, count);
}

/** The newest scan's time. It says so if that is not the present, as when a recording is played. */
function clock() {
  const { time, lag_s: lag } = state.status;
  if (!time) return h("div.clock", null, "No scan yet");
  const { date, clock: now, zone } = local(time);
  const apart = Math.abs(lag) > 5 * MINUTE + 3 * state.site.scan_s;
  const standing = apart ? `${duration(Math.abs(lag))} ${lag > 0 ? "behind" : "ahead"}` : "live";
  return h(
    "div.clock",
    { title: "The time of the newest scan" },
    h("time.live", { datetime: time }, `${now} ${zone}`),
    h("small", null, `${date} · ${isOld() ? "stopped" : standing}`),
  );
}
