// What the page needs to know about an alarm's kind and state.

import { state } from "../core/state.js";

export const PRIORITIES = ["critical", "high", "medium", "low"];

export const isLeak = (alarm) => alarm.kind === "leak" || alarm.kind === "rupture";

export const needsAttention = (alarm) => alarm.state.endsWith("unacknowledged");

export const isUrgent = (alarm) => isLeak(alarm) || alarm.priority === "critical" || alarm.priority === "high";

export const isSetAside = (alarm) => alarm.state === "shelved" || alarm.state === "out_of_service";

/** The plausible explanations of a leak alarm, other than a leak on the pipe that it names. */
export const rivalsOf = (leak) => leak.candidates.filter((each) => each.pipe !== leak.pipe && each.probability >= 0.05);

/** Ruptures first. A shelved leak is still a leak. */
export function activeLeaks() {
  const active = state.alarms.filter((alarm) => isLeak(alarm) && alarm.active);
  return active.sort((one, other) => (other.kind === "rupture") - (one.kind === "rupture"));
}
