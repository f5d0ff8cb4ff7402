// An alarm in words, in the site's units.

import { amount, figure, shortMoment, spoken, standardVolume } from "../core/format.js";
import { placeOnPipe } from "../core/site.js";

const KINDS = new Map([
  ["survival", "Low pressure ahead"],
  ["overpressure", "High pressure ahead"],
]);

export const kindOf = (alarm) => KINDS.get(alarm.kind) ?? spoken(alarm.kind);

export function titleOf(alarm) {
  if (alarm.position_m != null) return `${kindOf(alarm)} on ${placeOnPipe(alarm.pipe, alarm.position_m)}`;
  const subject = alarm.instrument ?? alarm.element ?? alarm.pipe;
  return subject ? `${kindOf(alarm)}: ${subject}` : kindOf(alarm);
}

export function intervalOf({ position_low_m: low, position_high_m: high }) {
  return low == null || high == null ? null : `${figure("distance", low)} to ${amount("distance", high)}`;
}

export const gasLost = (alarm) =>
  amount("volume", standardVolume(alarm.lost_kg), standardVolume(alarm.lost_uncertainty_kg));

export function standingOf(alarm) {
  switch (alarm.state) {
    case "acknowledged":
      return alarm.acknowledged_by ? `Acknowledged by ${alarm.acknowledged_by}` : "Acknowledged";
    case "returned_unacknowledged":
      return "Ended, unacknowledged";
    case "shelved":
      return `Shelved until ${shortMoment(alarm.shelved_until)}`;
    case "normal":
      return "Closed";
    default:
      return spoken(alarm.state);
  }
}
