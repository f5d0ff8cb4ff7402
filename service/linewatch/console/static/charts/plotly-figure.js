// Turns a chart's description into plotly.js's terms.

import { local } from "../core/format.js";
import { colour } from "../core/theme.js";

const line = (name, width, dash) => ({ mode: "lines", line: { color: colour(name), width, dash } });
const points = (name, symbol) => ({ mode: "markers", marker: { color: colour(name), size: 8, symbol } });

const LOOKS = {
  main: () => line("trend", 2),
  other: () => line("line", 1.5),
  reference: () => line("line", 1.5, "5px,3px"),
  forecast: () => line("trend", 2, "2px,3px"),
  alarm: () => line("high", 2.5),
  limit: () => line("limit", 1, "8px,3px"),
  area: () => ({ ...line("trend", 2), fill: "tozeroy", fillcolor: colour("shade") }),
  edge: () => ({ ...line("shade", 0), hoverinfo: "skip" }),
  band: () => ({ ...LOOKS.edge(), fill: "tonexty", fillcolor: colour("shade") }), // from the edge before it
  points: () => points("ink", "circle-open"),
  floor: () => points("limit", "triangle-up"),
};

/** plotly.js reads some HTML in its texts, links included. */
const asText = (text) => text?.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function plotlyFigure({ series, along, decimals, ...figure }, size) {
  const { place, axis } = along ? plainAxis(along) : timeAxis(series);
  const axes = {
    gridcolor: colour("grid"),
    linecolor: colour("rule"),
    zeroline: false,
    ticklabelstandoff: 4,
    automargin: true,
  };
  return {
    data: series.map(({ name, x, y, look, labels }) => ({
      name: asText(name),
      text: Array.isArray(labels) ? labels.map(asText) : asText(labels),
      x: x.map(place),
      y,
      ...LOOKS[look](),
    })),
    layout: {
      ...size,
      margin: { l: 44, r: 12, t: 6, b: 24 },
      font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: colour("quiet") },
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      showlegend: false,
      hovermode: along ? "closest" : "x unified",
      hoverlabel: {
        bgcolor: colour("raised"),
        bordercolor: colour("rule"),
        font: { color: colour("ink") },
        namelength: -1,
      },
      uirevision: `${figure.view}`, // a zoom lasts until another thing is looked at
      xaxis: { ...axes, ...axis, showline: true },
      yaxis: {
        ...axes,
        nticks: 6,
        hoverformat: `,.${decimals}f`,
        exponentformat: "none",
        separatethousands: true,
        autorangeoptions: { include: included(series, figure) },
      },
      ...overlays(figure, place),
    },
    config: { displayModeBar: false, showTips: false, doubleClick: "autosize" },
  };
}

function overlays({ limits = [], marks = [], bands = [] }, place) {
  const rule = (name) => ({ type: "line", line: { color: colour(name), width: 1, dash: "8px,3px" } });
  const caption = (label) => ({ text: asText(label), showarrow: false, xanchor: "left", font: { size: 11 } });
  const upright = { yref: "paper", y0: 0, y1: 1 };
  const shaded = { type: "rect", layer: "below", opacity: 0.22, fillcolor: colour("high"), ...line("high", 1) };
  return {
    shapes: [
      ...limits.map(({ y }) => ({ ...rule("limit"), xref: "paper", x0: 0, x1: 1, y0: y, y1: y })),
      ...marks.map(({ x }) => ({ ...rule("line"), ...upright, x0: place(x), x1: place(x) })),
      ...bands.map(([x0, x1]) => ({ ...shaded, ...upright, x0, x1 })),
    ],
    annotations: [
      ...limits
        .filter(({ label }) => label)
        .map(({ y, label }) => ({ ...caption(label), xref: "paper", x: 0, y, yanchor: "bottom" })),
      ...marks.map(({ x, label }) => ({ ...caption(label), yref: "paper", x: place(x), y: 1, xanchor: "right" })),
    ],
  };
}

function included(series, { include = [], leastSpan = 0 }) {
  const values = series.flatMap(({ y }) => y).filter((value) => value != null);
  const middle = (Math.min(...values) + Math.max(...values)) / 2;
  return [...include, middle - leastSpan / 2, middle + leastSpan / 2];
}

const plainAxis = (title) => ({
  place: (x) => x,
  axis: { hoverformat: ",.1f", title: { text: asText(title), standoff: 6, font: { size: 12 } } },
});

/** plotly.js knows no zones. One offset serves the whole axis, which names it, so a clock change folds nothing. */
function timeAxis(series) {
  const newest = Math.floor(series[0].x.at(-1) / 1000) * 1000;
  const { date, clock, zone } = local(newest);
  const offset = Date.parse(`${date}T${clock}Z`) - newest;
  const tickformatstops = [
    { dtickrange: [null, 59_999], value: "%H:%M:%S" },
    { dtickrange: [60_000, 6 * 3_600_000], value: `%H:%M\n%-d %b, ${zone}` },
    { dtickrange: [6 * 3_600_000, null], value: `%-d %b %H:%M\n${zone}` },
  ];
  return {
    place: (time) => new Date(new Date(time).getTime() + offset).toISOString().slice(0, -1),
    axis: { type: "date", hoverformat: `%Y-%m-%d %H:%M:%S ${zone}`, tickformatstops, tickangle: 0 },
  };
}
