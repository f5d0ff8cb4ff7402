// Describes a line chart, with its legend.

import { h } from "../core/dom.js";
import { convert, unitOf } from "../core/format.js";
import "./plot.js";

/** `look` is one of those in plotly-figure.js. Series of one name share an entry in the legend. */
export const series = (name, x, y, look = "main", labels = null) => ({ name, x, y, look, labels });

/** Converts SI values of a `quantity`, if one is given. The line breaks where there is a gap in time. */
export function timeSeries(name, times, values, quantity, look) {
  const moments = times.map((time) => Date.parse(time));
  const steps = moments.slice(1).map((moment, index) => moment - moments[index]);
  const usual = steps.toSorted((one, other) => one - other)[steps.length >> 1];
  const [x, y] = [[], []];
  moments.forEach((moment, index) => {
    if (look !== "forecast" && steps[index - 1] > 4 * usual) {
      x.push(moment - usual);
      y.push(null);
    }
    x.push(moment);
    y.push(quantity ? convert(quantity, values[index]) : values[index]);
  });
  return series(name, x, y, look);
}

/** A time series of one field of an API's `points`. */
export function pointSeries(name, points, fieldOrFunction, quantity, look) {
  const valueOf = typeof fieldOrFunction === "string" ? (point) => point[fieldOrFunction] : fieldOrFunction;
  return timeSeries(
    name,
    (points ?? []).map(({ time }) => time),
    (points ?? []).map(valueOf),
    quantity,
    look,
  );
}

/**
 * The x axis is time, unless `along` names it. The y axis is a `quantity`, or has a `unit` and `decimals`.
 * `limits` ({y, label}) and `marks` ({x, label}) are lines, and `bands` are stretches of x.
 * The y axis takes in `include`, and spans at least `leastSpan`, so that noise does not look like an event.
 */
export function chart({ title, quantity, tall, ...figure }) {
  const { label: unit, decimals } = quantity
    ? unitOf(quantity)
    : { label: figure.unit, decimals: figure.decimals ?? 2 };
  const drawn = figure.series.filter((each) => each && each.y.some((value) => value != null));
  const legend = new Map(drawn.filter(({ name }) => name).map(({ name, look }) => [name, look]));
  return h(
    "figure.chart",
    { key: title, class: tall && "tall" },
    h(
      "figcaption",
      null,
      title && h("b", null, title),
      h("span.quiet.unit", null, unit),
      [...legend].map(([name, look]) => h("span.key", { class: `key-${look}` }, name)),
    ),
    drawn.length
      ? h("line-plot", { ".figure": { ...figure, decimals, series: drawn } })
      : h("p.empty", null, "No data yet."),
  );
}
