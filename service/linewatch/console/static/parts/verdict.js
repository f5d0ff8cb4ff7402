// The service's verdict in words.

import { activeLeaks } from "../alarms/kinds.js";
import { intervalOf } from "../alarms/wording.js";
import { amount, counted, listed, percent } from "../core/format.js";
import { placeOnPipe } from "../core/site.js";
import { state } from "../core/state.js";
import { leastSensitive, shareOf } from "./sensitivity.js";

// Each is a headline, a look, and the sentences under it.
const VERDICTS = {
  rupture: ["Rupture", "critical", leak],
  leak: ["Leak", "high", leak],
  lost: ["State unknown", "unknown", () => ["This screen has no connection."]],
  stale: ["Not monitored", "unknown", () => ["No new readings are being checked."]],
  starting: ["Starting", "unknown", () => [state.status.unready ?? "Waiting for the first readings."]],
  blind: ["Blind", "unknown", () => ["With the instruments that are left, no leak could be detected."]],
  imbalance: ["Imbalance", "medium", () => ["The meters and the inventory disagree, and no leak explains it."]],
  leak_ended: ["Leak ended", "medium", () => ["A leak alarm has ended, and awaits acknowledgement."]],
  partly_blind: ["Partly blind", "medium", partlyBlind],
  tight: ["Line is tight", "normal", tight],
};

/** A leak that was last known stays on the screen when the connection goes. Good news does not. */
export function verdict() {
  const known = state.status.verdict;
  const [headline, look, explain] = VERDICTS[state.lostSince === null || activeLeaks().length ? known : "lost"];
  return { headline, look, explain };
}

function leak() {
  const [first, ...others] = activeLeaks();
  const interval = intervalOf(first);
  const details = [
    interval && `Within ${interval}`,
    first.rate_kg_s != null && `losing ${amount("flow", first.rate_kg_s)}`,
    others.length > 0 && `and ${counted(others.length, "other leak")}`,
  ];
  return [
    first.pipe ? placeOnPipe(first.pipe, first.position_m) : "Not placed yet",
    details.filter(Boolean).join(" · "),
  ];
}

function partlyBlind() {
  const pipes = state.status.blind_pipes;
  return [
    `A leak would be missed in ${pipes.length ? listed(pipes) : "part of the network"}.`,
    "None is found elsewhere.",
  ];
}

function tight() {
  const worst = leastSensitive();
  if (worst?.leak_60min_kg_s == null) return ["No leak is detected."];
  const share = shareOf(worst, worst.leak_60min_kg_s);
  const size = amount("flow", worst.leak_60min_kg_s) + (share == null ? "" : ` (${percent(share)} of flow)`);
  return ["No leak is detected.", `One of ${size} would be caught within an hour.`];
}
