// Points along a route. A point is [x, y].

const span = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);

export const segments = (points) => points.slice(1).map((end, index) => [points[index], end]);

export const lengthOf = (points) => segments(points).reduce((sum, [start, end]) => sum + span(start, end), 0);

/** The part of a route between two fractions of its length. */
export function stretch(points, from, to) {
  const total = lengthOf(points);
  const part = [];
  let passed = 0;
  for (const [start, end] of segments(points)) {
    const length = span(start, end);
    const at = (fraction) => {
      const share = length ? Math.min(Math.max((fraction * total - passed) / length, 0), 1) : 0;
      return [start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])];
    };
    if (passed <= to * total && from * total <= passed + length) part.push(at(from), at(to));
    passed += length;
  }
  return part.length ? part : [points.at(-1)];
}

export const pointAt = (points, fraction) => stretch(points, fraction, fraction)[0];

export const pathOf = (points) => `M${points.map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;
