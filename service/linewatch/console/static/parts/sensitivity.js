// Ranks pipes by the smallest leak that would be caught in them.

import { read } from "../core/resources.js";

export const shareOf = ({ usual_flow_kg_s: usual }, rate) => (rate == null || !(usual > 0) ? null : rate / usual);

/** Blind pipes first, then those where the largest leak would be missed. Undefined while loading. */
export function worstFirst() {
  const missed = (pipe) => (pipe.blind ? Number.MAX_VALUE : (pipe.leak_60min_kg_s ?? Number.MAX_VALUE / 2));
  return read("sensitivity").sensitivity?.toSorted((one, other) => missed(other) - missed(one));
}

export const leastSensitive = () => worstFirst()?.[0];
