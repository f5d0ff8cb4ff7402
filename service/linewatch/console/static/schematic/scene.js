// Where everything is on the screen, for the layers that draw it.

import { asMap, lookUp } from "../core/site.js";
import { state } from "../core/state.js";
import { lengthOf, pointAt, stretch } from "./geometry.js";
import { Labels } from "./labels.js";

const CROWDED = 110; // pixels to a pipe, below which details are left out
const INSET = 0.11; // of a pipe, kept clear at each end so that a valve there does not hide the node
const HEADING = 38; // pixels that the panel's title and tools take

function isNearEnd({ pipe, at_m }) {
  return pipe && Math.abs(at_m / lookUp("pipes", pipe).length_m - 0.5) > 0.5 - INSET;
}

export class Places {
  #valvedAtEnds = new Set(state.site.valves.filter(isNearEnd).map(({ pipe }) => pipe));

  constructor(layout) {
    this.nodes = asMap(layout.nodes);
    this.routes = asMap(layout.routes);
  }

  fraction(pipe, metres) {
    const inset = this.#valvedAtEnds.has(pipe) ? INSET : 0;
    return inset + (1 - 2 * inset) * Math.min(Math.max(metres / lookUp("pipes", pipe).length_m, 0), 1);
  }

  /** The route that something lies on, and how far along it. It is named as an instrument's place is. */
  onRoute({ pipe, at_m, station, regulator, valve }) {
    const block = lookUp("valves", valve);
    if (block?.pipe) return this.onRoute(block);
    const route = this.routes.get(pipe ?? station ?? regulator ?? valve);
    return route && [route.run, at_m == null ? 0.5 : this.fraction(pipe, at_m)];
  }

  /** In the layout's units. Undefined if the site has no such thing. */
  find(place) {
    const found = this.onRoute(place);
    return found ? pointAt(...found) : this.nodes.get(place.node);
  }

  /** Whatever has this name. */
  named(name) {
    return this.find({ node: name }) ?? this.find(lookUp("instruments", name) ?? { valve: name });
  }
}

export class Scene {
  advised = new Set(); // what the isolation advice has put a label on

  constructor(places, viewport) {
    this.places = places;
    this.project = viewport.projection();
    this.labels = new Labels(viewport.size);
    this.labels.avoidTop(HEADING);
    this.crowded = viewport.scale[0] < (viewport.large ? CROWDED : 0.6 * CROWDED);
  }

  at(place) {
    const point = this.places.find(place);
    return point && this.project(point);
  }

  /** The way that the route runs there, in degrees clockwise from rightwards. */
  heading(place) {
    const [run, fraction] = this.places.onRoute(place);
    const near = stretch(run, fraction - 1e-4, fraction + 1e-4).map(this.project);
    const [[x1, y1], [x2, y2]] = [near[0], near.at(-1)];
    return Math.round((Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI);
  }

  route(name) {
    return this.places.routes.get(name).points.map(this.project);
  }

  runLength(pipe) {
    return lengthOf(this.places.routes.get(pipe).run.map(this.project));
  }

  stretch(pipe, from, to) {
    const { places } = this;
    return stretch(places.routes.get(pipe).run, places.fraction(pipe, from), places.fraction(pipe, to)).map(
      this.project,
    );
  }
}
