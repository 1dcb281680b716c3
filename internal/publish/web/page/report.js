// What both pages read from the daemon's reports.

import { compose, distance } from "./math.js";

/** @import {Pose} from "./math.js" */
/** @import {Board} from "./daemon.js" */

/** @typedef {{problem: string, advice: string}} Trouble */

/** @type {Trouble} */
export const OFFLINE = {
  problem: "The daemon cannot be reached.",
  advice: "Start trackd; this page will reconnect by itself.",
};
/** @type {Trouble} */
export const NO_STREAM = {
  problem: "The daemon answers, but sends no poses.",
  advice: "It may be at its limit of clients; this page keeps trying.",
};

/** Two boards' estimates of a station that are nearer than this are of the same one. */
const SAME_STATION_M = 0.2;

/** @type {(state: string) => boolean} */
export const hasPosition = (state) => state === "tracking" || state === "coasting";

/** @type {(state: string) => boolean} */
export const hasOrientation = (state) => hasPosition(state) || state === "orientation-only";

/**
 * The wearer's eyes, given a pose of their board. They look along their own -z.
 * @type {(pose: Pose, board: Board) => Pose}
 */
export const eyesOf = (pose, board) => compose(pose, { position: board.mount, orientation: board.mount_orientation });

/**
 * The stations that any board has placed. Boards share them, so each counts once.
 * @param {Board[]} boards
 */
export function placedStations(boards) {
  /** @type {{pose: Pose, index: number}[]} */
  const placed = [];
  for (const { pose, index } of boards.flatMap((board) => board.stations)) {
    const isNew = pose && placed.every((s) => distance(s.pose.position, pose.position) > SAME_STATION_M);
    if (isNew) placed.push({ pose, index });
  }
  return placed;
}
