// Where everything is on the screen, for the layers that draw it.

import { asMap, lookUp } from "../core/site.js";
import { headingAt, lengthOf, pointAt, stretch } from "./geometry.js";
import { Labels } from "./labels.js";

const CROWDED = 110; // pixels to a pipe, below which details are left out

export class Places {
  constructor(layout) {
    this.nodes = asMap(layout.nodes);
    this.routes = asMap(layout.routes);
  }

  fraction(pipe, metres) {
    return Math.min(Math.max(metres / lookUp("pipes", pipe).length_m, 0), 1);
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
  constructor(places, viewport) {
    this.places = places;
    this.project = viewport.projection();
    this.labels = new Labels(viewport.size);
    this.crowded = viewport.scale[0] < CROWDED;
  }

  at(place) {
    const point = this.places.find(place);
    return point && this.project(point);
  }

  heading(place) {
    return headingAt(...this.places.onRoute(place));
  }

  route(name) {
    return this.places.routes.get(name).points.map(this.project);
  }

  runLength(pipe) {
    return lengthOf(this.places.routes.get(pipe).run.map(this.project));
  }

  stretch(pipe, from, to) {
    const { places } = this;
    return stretch(places.routes.get(pipe).run, places.fraction(pipe, from), places.fraction(pipe, to)).map(this.project);
  }
}
