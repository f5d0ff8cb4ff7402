// <line-plot>: draws its `figure` with plotly.js, which is large, and so is fetched only once the verdict is up.

import { isNight } from "../core/theme.js";
import { plotlyFigure } from "./plotly-figure.js";

let loading;

function library() {
  loading ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: "page/plotly.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      loading = undefined;
      script.remove();
      reject();
    };
    document.head.append(script);
  });
  return loading;
}

class LinePlot extends HTMLElement {
  #canvas = document.createElement("div");
  #sizes = new ResizeObserver(() => this.#draw());
  #figure;
  #drawn;

  set figure(figure) {
    this.#figure = figure;
    this.#draw();
  }

  connectedCallback() {
    this.append(this.#canvas);
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    window.Plotly?.purge(this.#canvas);
    this.#drawn = undefined;
  }

  async #draw() {
    const plotly = await library().catch(() => null); // tried again with the next figure
    const size = { width: this.clientWidth, height: this.clientHeight };
    const wanted = JSON.stringify([this.#figure, size, isNight()]);
    // Drawing under a drag would break off a zoom.
    if (!plotly || !size.width || wanted === this.#drawn || document.querySelector(".dragcover")) return;
    this.#drawn = wanted;
    plotly.react(this.#canvas, plotlyFigure(this.#figure, size));
  }
}

customElements.define("line-plot", LinePlot);
