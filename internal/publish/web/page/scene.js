// The room, and the close-up of one board.

import { Camera, rangeToFrame } from "./camera.js";
import { colors, faded } from "./dom.js";
import { TURN, add, angles, apply, around, at, compose, distance, invert, lerp, lookingFrom, range } from "./math.js";
import { eyesOf, hasPosition, placedStations } from "./report.js";

/** @import {View} from "./daemon.js" */
/** @import {Pose, Quat, Vec} from "./math.js" */
/** @import {Orbit} from "./orbit.js" */
/** @import {Track} from "./track.js" */

const GRID_M = 0.25;
const GRID_CELLS = 8;
/** The length of the arrow that shows the view's forward. */
const FORWARD_M = 0.5;
/** How long the view takes to follow what it frames. */
const FOLLOW_S = 1.2;
/** A life-sized head as balls, each x, y, z and radius, from the front of its headset. */
const HEAD = [
  [0, 0.025, 0.135, 0.092], [0, -0.02, 0.115, 0.078], // skull
  [0, -0.06, 0.095, 0.06], [0, -0.095, 0.072, 0.036], // jaw and chin
  [0, -0.05, 0.028, 0.016], [-0.085, -0.01, 0.14, 0.02], [0.085, -0.01, 0.14, 0.02], // nose and ears
  [0, -0.085, 0.15, 0.046], [0, -0.11, 0.155, 0.045], [0, -0.135, 0.16, 0.046], // neck
];
const CLEAR = "#0000";

/** @type {(state: string) => string} */
const stateColor = (state) => ({ tracking: colors.good, lost: colors.bad })[state] ?? colors.warn;

/** @type {(points: Vec[]) => {low: Vec, high: Vec}} */
function bounds(points) {
  /** @type {(pick: (...values: number[]) => number) => Vec} */
  const extreme = (pick) => /** @type {Vec} */ ([0, 1, 2].map((axis) => pick(...points.map((p) => p[axis]))));
  return { low: extreme(Math.min), high: extreme(Math.max) };
}

/**
 * The room, from the stations' world. The grid is the view's level y = 0, and
 * runs along its axes, so that a height in the picture is the one in the readout.
 */
export class Room {
  /** @type {View | undefined} */
  view;
  /** @type {Vec} */
  #target = [0, -0.1, -0.65];
  #rangeM = 3;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
  }

  /**
   * @param {Track[]} tracks the first is on a head
   * @param {Orbit} orbit
   * @param {number} seconds since the last frame
   */
  draw(tracks, orbit, seconds) {
    if (!this.canvas.clientWidth || !this.canvas.clientHeight) return; // Nothing can be framed in that.
    const origin = this.view?.origin ?? at([0, 0, 0], [0, Math.PI, 0]);
    const stations = placedStations(tracks.flatMap((t) => t.board ?? []));
    const boards = tracks.flatMap((track) => {
      const { board, sample: pose } = track;
      return board && pose && pose.state !== "searching" ? [{ track, board, pose }] : [];
    });
    const points = [...stations, ...boards].map((thing) => thing.pose.position);
    const arrow = [origin.position, apply(origin, [0, 0, -FORWARD_M])];
    if (points.length > 0) this.#follow([...points, ...arrow], orbit.orientation, seconds);

    const camera = new Camera(this.canvas, orbit.orientation, this.#target, this.#rangeM / orbit.zoom);
    this.#drawGrid(camera, origin);
    for (const { pose, index } of stations) {
      drawStalk(camera, pose.position, origin, colors.station);
      drawStation(camera, pose, `Station ${index}`);
    }
    for (const { track, board, pose } of boards) {
      const [color, eyes] = [stateColor(pose.state), eyesOf(pose, board)];
      drawStalk(camera, eyes.position, origin, color);
      drawTrail(camera, track, color);
      drawBeams(camera, track, pose);
      if (track === tracks[0]) drawHead(camera, eyes, color);
      drawBoard(camera, track, pose, 2);
      camera.arrow(eyes, 0.05, 0.3, color);
      camera.label(add(pose.position, [0, 0.19, 0]), pose.board, color);
    }
    drawOrigin(camera, origin, this.view?.floor ? "origin, on the floor" : "origin");
  }

  /** @type {(points: Vec[], orientation: Quat, seconds: number) => void} */
  #follow(points, orientation, seconds) {
    const { low, high } = bounds(points);
    const k = 1 - Math.exp(-seconds / FOLLOW_S);
    this.#target = lerp(this.#target, add(lerp(low, high, 0.5), [0, 0.08, 0]), k);
    this.#rangeM += k * (Math.max(1.6, rangeToFrame(this.canvas, orientation, this.#target, points)) - this.#rangeM);
  }

  /** @type {(camera: Camera, origin: Pose) => void} */
  #drawGrid(camera, origin) {
    const cell = GRID_M * 2 ** Math.max(0, Math.floor(Math.log2(this.#rangeM / 3)));
    const [x, , z] = apply(invert(origin), this.#target).map((metres) => metres / cell);
    for (let i = Math.round(x) - GRID_CELLS; i <= x + GRID_CELLS; i++) {
      for (let j = Math.round(z) - GRID_CELLS; j <= z + GRID_CELLS; j++) {
        const near = 1 - Math.hypot(i - x, j - z) / GRID_CELLS;
        if (near <= 0) continue;
        const corners = [[i, j], [i + 1, j], [i, j + 1]];
        const [corner, ...ends] = corners.map(([u, v]) => apply(origin, [u * cell, 0, v * cell]));
        for (const end of ends) camera.line(corner, end, faded(colors.quiet, 0.3 * near));
      }
    }
  }
}

/**
 * One board at the centre, with its ghost where the homography puts it. The
 * camera trails the board's heading, so turns show and the face comes back into view.
 */
export class Closeup {
  #yaw = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
  }

  /** @type {(track: Track | undefined, seconds: number) => void} */
  draw(track, seconds) {
    const sample = track?.sample;
    const behind = sample ? angles(sample.orientation)[0] - this.#yaw : 0;
    this.#yaw += (1 - Math.exp(-2 * seconds / FOLLOW_S)) * Math.atan2(Math.sin(behind), Math.cos(behind));
    const reachM = Math.max(0.02, ...(track?.board?.diodes ?? []).map((d) => Math.hypot(...d)));
    const target = sample?.position ?? [0, 0, 0];
    const camera = new Camera(this.canvas, lookingFrom(this.#yaw + 0.5, 0.3), target, 5.2 * reachM);
    if (track && sample && sample.state !== "searching") drawBoard(camera, track, sample, 4);
  }
}

/** @type {(centre: Vec, radiusM: number) => Vec[]} */
const levelRing = (centre, radiusM) => range(24).map((i) => add(centre, around((TURN * i) / 24, radiusM)));

/** @type {(camera: Camera, origin: Pose, name: string) => void} */
function drawOrigin(camera, origin, name) {
  camera.polygon(levelRing(origin.position, 0.1), faded(colors.view, 0.08), colors.view);
  camera.arrow(origin, 0, FORWARD_M, colors.view);
  camera.label(apply(origin, [0, -0.14, 0]), name, colors.view);
  camera.label(apply(origin, [0, 0.06, -FORWARD_M]), "forward", colors.view);
}

/**
 * Joins a point to the grid, by dashes if it hangs below.
 * @type {(camera: Camera, position: Vec, origin: Pose, color: string) => void}
 */
function drawStalk(camera, position, origin, color) {
  /** @type {Vec} */
  const foot = [position[0], origin.position[1], position[2]];
  camera.polygon(levelRing(foot, 0.05), faded(color, 0.1), faded(color, 0.35));
  camera.pen.setLineDash(position[1] < foot[1] ? [3, 4] : []);
  camera.line(position, foot, faded(color, 0.45));
  camera.pen.setLineDash([]);
}

/** @type {(camera: Camera, eyes: Pose, color: string) => void} */
function drawHead(camera, eyes, color) {
  const skin = `color-mix(in srgb, ${color} 24%, ${colors.card})`;
  const head = () => camera.solid(HEAD.map(([x, y, z, radiusM]) => [apply(eyes, [x, y, z]), radiusM]), skin, color);
  const headset = () => camera.box(eyes, [-0.08, -0.035, 0], [0.08, 0.045, 0.06], color, colors.card);
  const fromBehind = apply(invert(eyes), camera.eye)[2] > 0.5 * distance(eyes.position, camera.eye);
  for (const draw of fromBehind ? [headset, head] : [head, headset]) draw();
}

/** @type {(camera: Camera, pose: Pose, name: string) => void} */
function drawStation(camera, pose, name) {
  const rim = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([x, y]) => apply(pose, [0.13 * x, 0.13 * y, -0.2]));
  rim.forEach((corner, i) => {
    const side = [pose.position, corner, rim[(i + 1) % rim.length]];
    camera.polygon(side, faded(colors.station, 0.03), faded(colors.station, 0.18));
  });
  camera.box(pose, [-0.04, -0.04, 0], [0.04, 0.04, 0.06], colors.station, colors.card);
  camera.label(add(pose.position, [0, 0.09, 0]), name, colors.station);
}

/** @type {(camera: Camera, track: Track, color: string) => void} */
function drawTrail(camera, { trail }, color) {
  for (let i = 1; i < trail.length; i++) {
    camera.line(trail[i - 1].position, trail[i].position, faded(color, (0.6 * i) / trail.length), 1.5);
  }
}

/** @type {(camera: Camera, track: Track, pose: Pose) => void} */
function drawBeams(camera, { board, sample }, pose) {
  if (!board || !hasPosition(sample?.state ?? "")) return;
  for (const { pose: station, diodes } of board.stations) {
    board.diodes.forEach((diode, i) => {
      if (station && diodes[i]?.lit) camera.line(station.position, apply(pose, diode), faded(colors.station, 0.22));
    });
  }
}

/** @type {(camera: Camera, track: Track, pose: Pose & {state: string}, diodePx: number) => void} */
function drawBoard(camera, { board, boardFromGhost }, pose, diodePx) {
  if (!board?.diodes.length) return;
  const hull = bounds(board.diodes);
  const margin = 0.08 * distance(hull.low, hull.high);
  const [low, high] = [add(hull.low, [-margin, -margin, -margin / 2]), add(hull.high, [margin, margin, 0])];
  const color = stateColor(pose.state);

  camera.box(pose, low, high, color, faded(colors.card, 0.8));
  camera.line(pose.position, apply(pose, [0, 0, 6 * margin]), color, 1.5);
  board.diodes.forEach((diode, i) => {
    const lit = board.stations.some((s) => s.diodes[i]?.lit);
    camera.dot(apply(pose, diode), diodePx * (board.diodes.length > 8 ? 0.6 : 1), lit ? colors.text : colors.bad);
  });
  if (boardFromGhost) {
    camera.pen.setLineDash([3, 4]);
    const ghost = compose(pose, boardFromGhost);
    /** @type {Vec[]} */
    const face = [[low[0], low[1], high[2]], [high[0], low[1], high[2]], high, [low[0], high[1], high[2]]];
    camera.polygon(face.map((corner) => apply(ghost, corner)), CLEAR, colors.ghost);
    camera.line(ghost.position, apply(ghost, [0, 0, 6 * margin]), colors.ghost);
    camera.pen.setLineDash([]);
  }
}
