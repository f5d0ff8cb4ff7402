// Every open alarm, and the history of all.

import { acknowledgeMany } from "../alarms/buttons.js";
import { historyPanel } from "../alarms/history.js";
import { isSetAside } from "../alarms/kinds.js";
import { alarmList } from "../alarms/list.js";
import { state } from "../core/state.js";
import { empty, panel } from "../parts/layout.js";

export function alarms(choices) {
  const standing = state.alarms.filter((alarm) => !isSetAside(alarm));
  const setAside = state.alarms.filter(isSetAside);
  return [
    panel("Open alarms", { tools: acknowledgeMany() }, standing.length ? alarmList(standing) : empty("No alarms.")),
    setAside.length > 0 && panel("Shelved or out of service", {}, alarmList(setAside)),
    historyPanel(choices),
  ];
}
