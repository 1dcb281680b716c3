// The strip charts.

import { colors, faded, find, fromTemplate, mirror, quantity, setText, surface } from "./dom.js";
import { PLOT_S } from "./track.js";

/** @import {Reading} from "./track.js" */

/**
 * @typedef {{key: keyof Reading, name: string, unit: string, perSI: number, decimals: number,
 *   detail: (latest?: Reading) => string}} Plot
 */

/** @type {Plot[]} */
const PLOTS = [
  { key: "jitter", name: "Jitter", unit: " mm", perSI: 1e3, decimals: 2, detail: () => "Shake about a smooth path" },
  {
    key: "residual", name: "Residual", unit: " mrad", perSI: 1e3, decimals: 3,
    detail: () => "Light against prediction",
  },
  { key: "rate", name: "Rate", unit: " Hz", perSI: 1, decimals: 0, detail: () => "Poses sent each second" },
  {
    key: "latency", name: "Latency", unit: " µs", perSI: 1e6, decimals: 0,
    detail: (latest) => `Read to sent · p99 ${quantity(1e6 * (latest?.p99 ?? NaN), 0, " µs")}`,
  },
];

/** Readings further apart than this are not joined: the page was hidden, or cut off. */
const GAP_S = 2;

/** @param {Reading[]} readings */
export function showPlots(readings) {
  const latest = readings.at(-1);
  mirror(find("#plots", HTMLElement), PLOTS, () => fromTemplate("#plot-template"), (card, plot) => {
    const canvas = find("canvas", HTMLCanvasElement, card);
    canvas.ariaLabel = `${plot.name} over the last ${PLOT_S} seconds`;
    setText(".name", plot.name, card);
    setText(".detail", plot.detail(latest), card);
    setText(".value", quantity(plot.perSI * (latest?.[plot.key] ?? NaN), plot.decimals, plot.unit), card);
    const points = readings.map((r) => ({ age: (latest?.at ?? 0) - r.at, value: plot.perSI * r[plot.key] }));
    draw(canvas, points, 10 ** -plot.decimals);
  });
}

/**
 * The least of 1, 2 and 5 times a power of ten that is not below x.
 * @param {number} x
 */
function roundUp(x) {
  const decade = 10 ** Math.floor(Math.log10(x));
  return Number((decade * ([1, 2, 5].find((m) => m * decade >= x) ?? 10)).toPrecision(1));
}

/** @type {(canvas: HTMLCanvasElement, points: {age: number, value: number}[], resolution: number) => void} */
function draw(canvas, points, resolution) {
  const { pen, width, height } = surface(canvas);
  const top = roundUp(1.05 * Math.max(resolution, ...points.map((p) => p.value).filter(Number.isFinite)));
  const [right, high, low] = [width - 39, 6, height - 20];
  [pen.textAlign, pen.textBaseline] = ["left", "middle"];
  for (const [value, y] of [[0, low], [top / 2, (low + high) / 2], [top, high]]) {
    pen.fillStyle = colors.line;
    pen.fillRect(0, Math.round(y), right, 1);
    pen.fillStyle = colors.quiet;
    pen.fillText(String(value), right + 6, y);
  }

  /** @type {[number, CanvasTextAlign][]} */
  const ticks = [[0, "left"], [0.5, "center"], [1, "right"]];
  for (const [share, align] of ticks) {
    pen.fillRect(Math.round(share * (right - 1)), low, 1, 4);
    pen.textAlign = align;
    pen.fillText(share < 1 ? quantity((share - 1) * PLOT_S, 0, " s") : "now", share * right, height - 7);
  }

  /** @type {[number, number][][]} */
  const runs = [[]];
  points.forEach(({ age, value }, i) => {
    if (!Number.isFinite(value) || points[i - 1]?.age - age > GAP_S) runs.push([]);
    else runs[runs.length - 1].push([right * (1 - age / PLOT_S), low + ((high - low) * value) / top]);
  });
  const wash = pen.createLinearGradient(0, high, 0, low);
  wash.addColorStop(0, faded(colors.station, 0.3));
  wash.addColorStop(1, faded(colors.station, 0.02));
  [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = [colors.station, wash, 1.5];
  for (const run of runs.filter((r) => r.length > 1)) {
    pen.beginPath();
    for (const [x, y] of run) pen.lineTo(x, y);
    pen.stroke();
    pen.lineTo(run[run.length - 1][0], low);
    pen.lineTo(run[0][0], low);
    pen.fill();
  }
}
