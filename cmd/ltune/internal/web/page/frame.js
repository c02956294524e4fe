// The axes around a chart.

import { svg } from "./dom.js";

/** Empties a chart, sizes it to its box, and returns the rectangle that is left for the data. */
export function clear(chart, { left, right }) {
  const { width, height } = chart.getBoundingClientRect();
  chart.replaceChildren();
  return { left, right: Math.max(width - right, left + 1), top: 14, bottom: Math.max(height - 44, 15) };
}

/** Ticks are {at, text}, with `at` in pixels. */
export const xAxis = (box, title, ticks, grid = false) =>
  svg("g", { class: "axis" },
    ticks.map(({ at, text }) => [
      svg("line", { x1: at, x2: at, y1: grid ? box.top : box.bottom, y2: box.bottom + 4 }),
      svg("text", { x: at, y: box.bottom + 18, "text-anchor": "middle" }, text),
    ]),
    svg("text", { class: "title", x: (box.left + box.right) / 2, y: box.bottom + 38, "text-anchor": "middle" }, title));

export const yAxis = (box, title, ticks, grid = false) =>
  svg("g", { class: "axis" },
    ticks.map(({ at, text }) => [
      svg("line", { x1: box.left - 4, x2: grid ? box.right : box.left, y1: at, y2: at }),
      svg("text", { x: box.left - 7, y: at + 4, "text-anchor": "end" }, text),
    ]),
    svg("text", { class: "title", transform: `translate(11 ${(box.top + box.bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, title));

export const ticksAt = (ticks, position) => ticks.map(({ value, text }) => ({ at: position(value), text }));

/** Maps a scale's values to the pixels between two ends. */
export const spanning = (scale, from, to) => (value) => from + scale.share(value) * (to - from);

/** The line of a bound on missed updates, at a height. */
export const boundLine = (box, at) => svg("path", { class: "bound", d: `M${box.left} ${at}H${box.right}` });

/** A chart's left margin that holds its title and the longest of its ticks' texts. */
export const marginFor = (ticks) => 30 + 7 * Math.max(...ticks.map(({ text }) => text.length));

export const path = (points) => points.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");
