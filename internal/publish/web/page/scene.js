// The room, and the close-up of one board.

import { Camera, rangeToFrame } from "./camera.js";
import { colors, faded } from "./dom.js";
import { add, angles, apply, compose, distance, lerp, lookingFrom, scale } from "./math.js";
import { hasPosition } from "./track.js";

/** @import {Pose, Quat, Vec} from "./math.js" */
/** @import {Orbit} from "./orbit.js" */
/** @import {Track} from "./track.js" */

const GRID_M = 0.25;
const GRID_CELLS = 10;
/** How long the view takes to follow what it frames. */
const FOLLOW_S = 1.2;
const CLEAR = "#0000";

/** @type {(state: string) => string} */
const stateColor = (state) => ({ tracking: colors.good, lost: colors.bad })[state] ?? colors.warn;

/** @type {(points: Vec[]) => {low: Vec, high: Vec}} */
function bounds(points) {
  /** @type {(pick: (...values: number[]) => number) => Vec} */
  const extreme = (pick) => /** @type {Vec} */ ([0, 1, 2].map((axis) => pick(...points.map((p) => p[axis]))));
  return { low: extreme(Math.min), high: extreme(Math.max) };
}

export class Room {
  /** @type {Vec} */
  #target = [0, -0.1, -0.65];
  #rangeM = 3;
  #gridY = -0.5;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
  }

  /**
   * @param {Track[]} tracks
   * @param {Orbit} orbit
   * @param {number} seconds since the last frame
   */
  draw(tracks, orbit, seconds) {
    const stations = placedStations(tracks);
    const boards = tracks.flatMap((t) => (t.sample && t.sample.state !== "searching" ? [{ track: t, pose: t.sample }] : []));
    this.#follow([...stations, ...boards].map((thing) => thing.pose.position), orbit.orientation, seconds);

    const camera = new Camera(this.canvas, orbit.orientation, this.#target, this.#rangeM / orbit.zoom);
    this.#drawGrid(camera);
    for (const { pose, name } of stations) {
      this.#drawStalk(camera, pose.position, colors.station);
      drawStation(camera, pose, name);
    }
    for (const { track, pose } of boards) {
      const color = stateColor(pose.state);
      this.#drawStalk(camera, pose.position, color);
      drawTrail(camera, track, color);
      drawBeams(camera, track, pose);
      for (const radiusPx of [34, 26, 19]) camera.dot(pose.position, radiusPx, faded(color, 0.04));
      drawBoard(camera, track, pose, 2);
      camera.label(add(pose.position, [0, 0.12, 0]), pose.board, color);
    }
  }

  /** @type {(points: Vec[], orientation: Quat, seconds: number) => void} */
  #follow(points, orientation, seconds) {
    if (points.length === 0) return;
    const { low, high } = bounds(points);
    const k = 1 - Math.exp(-seconds / FOLLOW_S);
    const mean = scale(points.reduce(add), 1 / points.length);
    this.#target = lerp(this.#target, add(lerp(lerp(low, high, 0.5), mean, 0.5), [0, -0.12, 0]), k);
    this.#rangeM += k * (Math.max(1.6, rangeToFrame(this.canvas, orientation, this.#target, points)) - this.#rangeM);
    // The grid is only there for depth, so it stays put unless it is in the way or far off.
    const clearance = low[1] - this.#gridY;
    if (clearance < 0.1 || clearance > 0.6) this.#gridY += k * (clearance - 0.3);
  }

  /** @param {Camera} camera */
  #drawGrid(camera) {
    const cell = GRID_M * 2 ** Math.max(0, Math.floor(Math.log2(this.#rangeM / 3)));
    const [x0, z0] = [0, 2].map((axis) => Math.round(this.#target[axis] / cell));
    for (let i = -GRID_CELLS; i <= GRID_CELLS; i++) {
      for (let j = -GRID_CELLS; j <= GRID_CELLS; j++) {
        /** @type {Vec} */
        const p = [(x0 + i) * cell, this.#gridY, (z0 + j) * cell];
        const near = 1 - Math.hypot(p[0] - this.#target[0], p[2] - this.#target[2]) / (0.8 * GRID_CELLS * cell);
        if (near <= 0) continue;
        const color = faded(colors.quiet, 0.3 * near);
        camera.line(p, add(p, [cell, 0, 0]), color);
        camera.line(p, add(p, [0, 0, cell]), color);
      }
    }
  }

  /** @type {(camera: Camera, position: Vec, color: string) => void} */
  #drawStalk(camera, position, color) {
    /** @type {Vec} */
    const foot = [position[0], this.#gridY, position[2]];
    const ring = Array.from({ length: 24 }, (_, i) => add(foot, scale([Math.cos(i * Math.PI / 12), 0, Math.sin(i * Math.PI / 12)], 0.05)));
    camera.polygon(ring, faded(color, 0.1), faded(color, 0.35));
    camera.line(position, foot, faded(color, 0.3));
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
    const camera = new Camera(this.canvas, lookingFrom(this.#yaw + 0.5, 0.3), sample?.position ?? [0, 0, 0], 5.2 * reachM);
    if (track && sample && sample.state !== "searching") drawBoard(camera, track, sample, 4);
  }
}

/**
 * The stations that any board has placed. Boards share them, so each counts once.
 * @param {Track[]} tracks
 */
function placedStations(tracks) {
  /** @type {{pose: Pose, name: string}[]} */
  const placed = [];
  for (const { pose, index } of tracks.flatMap((t) => t.board?.stations ?? [])) {
    if (pose && placed.every((s) => distance(s.pose.position, pose.position) > 0.2)) placed.push({ pose, name: `Station ${index}` });
  }
  return placed;
}

/** @type {(camera: Camera, pose: Pose, name: string) => void} */
function drawStation(camera, pose, name) {
  const rim = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([x, y]) => apply(pose, [0.13 * x, 0.13 * y, -0.2]));
  rim.forEach((corner, i) => {
    camera.polygon([pose.position, corner, rim[(i + 1) % rim.length]], faded(colors.station, 0.03), faded(colors.station, 0.18));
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
