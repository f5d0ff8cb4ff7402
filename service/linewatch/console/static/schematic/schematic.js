// <network-map>: the schematic, with its zooming, dragging and search.

import { adviceFor } from "../alarms/advice.js";
import { activeLeaks, isLeak } from "../alarms/kinds.js";
import { h, render } from "../core/dom.js";
import { read } from "../core/resources.js";
import { state } from "../core/state.js";
import { empty } from "../parts/layout.js";
import { plant } from "./plant.js";
import { Places, Scene } from "./scene.js";
import { trouble } from "./trouble.js";
import { Viewport } from "./viewport.js";

const LARGE = 12; // pipes
const STEP = 1.6;

export const isLarge = () => state.site.pipes.length > LARGE;

/** With a `focus`, a place on a pipe, it opens close to that place. */
export function schematic(alarms, focus = null) {
  if (!state.layout) return empty("Drawing the network…");
  const content = {
    alarms,
    focus,
    advice: alarms.filter(isLeak).map(adviceFor).filter(Boolean),
    network: read("network").network,
    readings: read("instruments").instruments,
  };
  return h("network-map", { ".content": content });
}

class NetworkMap extends HTMLElement {
  #places = new Places(state.layout);
  #viewport = new Viewport(state.layout);
  #sizes = new ResizeObserver(() => this.#draw());
  #content;
  #found = null;
  #dragged = 0;
  #opened = false;

  set content(content) {
    this.#content = content;
    this.#draw();
  }

  connectedCallback() {
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
  }

  #draw() {
    const viewport = this.#viewport;
    const { alarms, advice, network, readings, focus } = this.#content;
    viewport.size = [this.clientWidth, this.clientHeight];
    if (!this.clientWidth) return;
    const start = !this.#opened && focus && this.#places.find(focus);
    if (start && isLarge()) viewport.goTo(start);
    this.#opened = true;

    const scene = new Scene(this.#places, viewport);
    const [under, over] = trouble(scene, alarms, advice);
    const grey = plant(scene, network, readings);
    const found = this.#found && scene.project(this.#found.point);
    if (found) scene.labels.add(found, [this.#found.name], { rank: 0.1, gap: 18, box: "advice" });
    const props = { class: scene.crowded && "crowded", "aria-label": "Schematic of the network", ...this.#gestures };
    render(this, h("svg", props, under, grey, h("g", null, scene.labels.draw()), over), this.#tools());
  }

  #move(change) {
    change(this.#viewport);
    this.#draw();
  }

  #gestures = {
    onpointerdown: () => (this.#dragged = 0),
    onpointermove: ({ buttons, movementX, movementY }) => {
      if (!buttons || this.#viewport.zoom === 1) return;
      this.#dragged += Math.abs(movementX) + Math.abs(movementY);
      this.#move((viewport) => viewport.pan([movementX, movementY]));
    },
    onclick: (event) => this.#dragged > 4 && event.preventDefault(),
    onmousedown: (event) => event.preventDefault(), // or the browser drags a link
    onwheel: (event) => {
      if (!event.ctrlKey && this.#viewport.zoom === 1) return; // the page scrolls
      event.preventDefault();
      const { left, top } = this.getBoundingClientRect();
      this.#move((viewport) =>
        viewport.zoomBy(1.25 ** -Math.sign(event.deltaY), [event.clientX - left, event.clientY - top]),
      );
    },
  };

  #tools() {
    const button = (text, label, change) =>
      h("button", { key: text, "aria-label": label, onclick: () => this.#move(change) }, text);
    const [leak] = activeLeaks();
    const place = leak && this.#places.find({ pipe: leak.pipe, at_m: leak.position_m });
    const oninput = (event) => this.#find(event.target.value);
    return h(
      "div.tools",
      null,
      isLarge() && h("input", { type: "search", placeholder: "Find a name", "aria-label": "Find a name", oninput }),
      isLarge() && place && button("Go to leak", null, (viewport) => viewport.goTo(place)),
      this.#viewport.zoom > 1 && button("Show all", null, (viewport) => viewport.reset()),
      button("−", "Zoom out", (viewport) => viewport.zoomBy(1 / STEP)),
      button("+", "Zoom in", (viewport) => viewport.zoomBy(STEP)),
    );
  }

  #find(text) {
    const { nodes, pipes, stations, regulators, valves, instruments } = state.site;
    const names = [nodes, pipes, stations, regulators, valves, instruments].flat().map(({ id, tag }) => id ?? tag);
    const wanted = text.trim().toLowerCase();
    const matches = wanted ? names.filter((name) => name.toLowerCase().includes(wanted)) : [];
    const [name] = matches.sort((one, other) => one.length - other.length);
    this.#found = name && { name, point: this.#places.named(name) };
    this.#move((viewport) => (name ? viewport.goTo(this.#found.point) : viewport.reset()));
  }
}

customElements.define("network-map", NetworkMap);
