// Looks things up in the site. Names are the user's own, so they are keys of Maps and never of plain objects.

import { amount, MISSING } from "./format.js";
import { state } from "./state.js";

export const TOTAL = "total";

const QUANTITIES = { pressure: "pressure", temperature: "temperature", supply: "flow", delivery: "flow", flow: "flow" };
const SWITCHES = { running: ["Stopped", "Running"], open: ["Closed", "Open"] };

const indexes = new Map();

export const indexBy = (items, key) => new Map((items ?? []).map((item) => [item[key], item]));

export const asMap = (object) => new Map(Object.entries(object ?? {}));

/** One of the site's "pipes", "nodes", "instruments" and so on. An old alarm may name one that is gone. */
export function lookUp(kind, name) {
  if (!indexes.has(kind)) indexes.set(kind, indexBy(state.site[kind], kind === "instruments" ? "tag" : "id"));
  return indexes.get(kind).get(name);
}

/** As in "north, 42.1 km from inlet". */
export function placeOnPipe(pipe, position) {
  if (position == null) return pipe;
  const start = lookUp("pipes", pipe)?.from;
  return `${pipe}, ${amount("distance", position)}${start ? ` from ${start}` : ""}`;
}

export function placeOf({ pipe, at_m, node, station, regulator, valve }) {
  return pipe ? `${pipe} at ${amount("distance", at_m)}` : (node ?? station ?? regulator ?? valve);
}

/** Undefined for a switch. */
export const quantityOf = (instrument) => QUANTITIES[instrument.measures];

export function readingOf(instrument, value) {
  if (value == null) return MISSING;
  const quantity = quantityOf(instrument);
  return quantity ? amount(quantity, value) : SWITCHES[instrument.measures][Number(value >= 0.5)];
}
