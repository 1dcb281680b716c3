// For each station: how often it hits each diode, and where it sees them.

import { colors, disc, faded, find, fromTemplate, mirror, quantity, setText, surface } from "./dom.js";
import { DEGREE, clamp } from "./math.js";

/** @import {Station} from "./daemon.js" */

/**
 * A Lighthouse 1.0 station has a lettered mode, and a 2.0 station a numbered channel.
 * @type {(station: Station) => boolean}
 */
const hasChannel = ({ mode }) => /\d/.test(mode);

/** @type {(station: Station) => number[]} half of what its sweeps cover, across and upwards */
const fieldRad = (station) => (hasChannel(station) ? [75, 55] : [60, 60]).map((degrees) => degrees * DEGREE);

/** @param {Station[]} stations */
export function showStations(stations) {
  mirror(find("#stations", HTMLElement), stations, () => fromTemplate("#station-template"), (card, station) => {
    const rate = station.in_view ? quantity(station.sweep_rate, 0, " Hz") : "out of sight";
    setText("h3 .name", `Station ${station.index}`, card);
    setText(".id", station.id, card);
    const mode = station.mode && `${hasChannel(station) ? "channel" : "mode"} ${station.mode}`;
    setText(".detail", [mode, rate].filter(Boolean).join(" · "), card);
    mirror(find("ul", HTMLElement, card), station.diodes, () => fromTemplate("#diode-template"), (row, diode, i) => {
      const meter = find("meter", HTMLMeterElement, row);
      [meter.value, meter.ariaLabel] = [diode.visibility, `Visibility of diode ${i}`];
      meter.title = `Diode ${i}`;
      row.classList.toggle("dark", !diode.lit);
      setText(".name", String(i), row);
      setText(".share", quantity(100 * diode.visibility, 0, "%"), row);
    });
    drawSight(find("canvas", HTMLCanvasElement, card), station);
  });
}

/**
 * The diodes span a few degrees, so they are drawn magnified, with a small map
 * in the corner of where they are in the station's whole field.
 * @type {(canvas: HTMLCanvasElement, station: Station) => void}
 */
function drawSight(canvas, station) {
  const { pen, width: side } = surface(canvas);
  const lit = station.diodes.map((diode, index) => ({ ...diode, index })).filter((diode) => diode.lit);
  [pen.fillStyle, pen.textAlign, pen.textBaseline] = [colors.quiet, "center", "middle"];
  if (lit.length === 0) {
    pen.fillText("no light", side / 2, side / 2);
    return;
  }
  const [h, v] = [0, 1].map((axis) => lit.reduce((sum, d) => sum + d.angles[axis], 0) / lit.length);
  const spread = Math.max(...lit.flatMap((d) => [Math.abs(d.angles[0] - h), Math.abs(d.angles[1] - v)]));
  const stepRad = DEGREE * 2 ** Math.ceil(Math.log2(Math.max(0.125, spread / DEGREE / 2.2)));
  const pxPerRad = side / (7 * stepRad);

  // The grid is fixed to the station, so it slides as the board moves.
  pen.beginPath();
  for (let i = -4; i <= 4; i++) {
    pen.rect(side / 2 + (i * stepRad - (h % stepRad)) * pxPerRad, 0, 0.01, side);
    pen.rect(0, side / 2 + (i * stepRad + (v % stepRad)) * pxPerRad, side, 0.01);
  }
  pen.strokeStyle = faded(colors.line, 0.7);
  pen.stroke();
  [pen.textAlign, pen.font] = ["left", "10px system-ui, sans-serif"];
  pen.fillText(`${stepRad / DEGREE}° grid`, 4, side - 8);

  pen.textAlign = "center";
  for (const { angles, index } of lit) {
    const [x, y] = [side / 2 + (angles[0] - h) * pxPerRad, side / 2 - (angles[1] - v) * pxPerRad];
    const numbered = lit.length <= 8;
    disc(pen, x, y, numbered ? 6.5 : 2, colors.station);
    pen.fillStyle = colors.card;
    if (numbered) pen.fillText(String(index), x, y + 0.5);
  }

  const half = 9;
  const middle = side - half - 4;
  const [acrossRad, upRad] = fieldRad(station);
  pen.strokeStyle = faded(colors.quiet, 0.6);
  pen.strokeRect(middle - half, middle - half, 2 * half, 2 * half);
  disc(pen, middle + half * clamp(h / acrossRad, -1, 1), middle - half * clamp(v / upRad, -1, 1), 2, colors.text);
}
