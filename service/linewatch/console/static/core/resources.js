// What a view reads from the API: the last answer at once, and a newer one fetched for as long as the view asks.

import { apiPath, request } from "./api.js";
import { state, update } from "./state.js";

export const SELDOM = 8000;
const OFTEN = 2000;
const HURRIED = 500;
const LONG_ON_THE_LINE = 300_000;
const FORGOTTEN_AFTER = 10_000;
const BUNCH = 40;

const resources = new Map();
let drawing;

/** The route's answer, or an empty object until there is one. */
export function read(route, query = {}, interval = OFTEN) {
  const path = apiPath(route, query);
  if (!resources.has(path)) resources.set(path, { answer: {}, fetched: -Infinity });
  const resource = resources.get(path);
  resource.used = performance.now();
  // When the service catches up or plays a recording, the line's time runs far ahead of the clock.
  const hurried = Date.parse(state.status.time) - Date.parse(resource.lineTime) > LONG_ON_THE_LINE;
  const due = resource.used - resource.fetched > (hurried ? HURRIED : interval);
  if (due && !resource.waiting && state.lostSince === null) {
    refresh(path, resource);
  }
  return resource.answer;
}

/** After an action or a lost connection, everything is read again. */
export function expireAll() {
  for (const resource of resources.values()) Object.assign(resource, { fetched: -Infinity, failure: null });
}

/** Forgets what no view asks for, and gives the reasons why any of the rest could not be read. */
export function sweep() {
  for (const [path, { used }] of resources) if (performance.now() - used > FORGOTTEN_AFTER) resources.delete(path);
  return [...new Set([...resources.values()].map(({ failure }) => failure).filter(Boolean))];
}

async function refresh(path, resource) {
  Object.assign(resource, { waiting: true, lineTime: state.status.time });
  try {
    resource.answer = await request(path);
    resource.failure = null;
  } catch (error) {
    resource.failure = error.message;
  }
  Object.assign(resource, { waiting: false, fetched: performance.now() });
  // Answers come in bunches, and one drawing does for them all.
  clearTimeout(drawing);
  drawing = setTimeout(update, BUNCH);
}
