// What the page remembers of one board.

import { hasOrientation, hasPosition } from "./report.js";
import { compose, invert, scatter } from "./math.js";

/** @import {Pose} from "./math.js" */
/** @import {Board, Sample} from "./daemon.js" */

/** @typedef {{at: number, jitter: number, residual: number, rate: number, latency: number, p99: number}} Reading */

export const PLOT_S = 30;
const TRAIL_S = 6;
const JITTER_S = 0.4;
const READING_S = 0.2;
const RATE_S = 2;

export class Track {
  /** @type {Sample | undefined} */
  sample;
  /** @type {Board | undefined} */
  board;
  /** @type {Sample[]} the unbroken run of recent positions */
  trail = [];
  /** @type {(Reading & {poses: number})[]} in SI units, NaN where unknown */
  readings = [];

  /** @param {Sample} sample */
  addSample(sample) {
    if (sample.session !== this.sample?.session) this.trail = [];
    if (hasPosition(sample.state)) {
      if (!hasPosition(this.sample?.state ?? "")) this.trail = [];
      this.trail.push(sample);
      while (this.trail[0].t < sample.t - TRAIL_S) this.trail.shift();
    }
    this.sample = sample;
  }

  /**
   * @param {Board} board
   * @param {number} at seconds, on the page's clock
   */
  addStatus(board, at) {
    this.board = board;
    if (at - (this.readings.at(-1)?.at ?? -Infinity) < READING_S) return;
    const since = this.readings.find((r) => r.at > at - RATE_S && r.poses <= board.poses);
    const latest = this.sample?.t ?? 0;
    const [placed, posed] = [hasPosition(board.state), hasOrientation(board.state)];
    this.readings.push({
      at,
      poses: board.poses,
      jitter: placed ? scatter(this.trail.filter((s) => s.t > latest - JITTER_S)) : NaN,
      residual: placed ? board.residual : NaN,
      rate: since && at - since.at > RATE_S / 2 ? (board.poses - since.poses) / (at - since.at) : NaN,
      latency: posed ? board.latency.median : NaN,
      p99: posed ? board.latency.p99 : NaN,
    });
    while (this.readings[0].at < at - PLOT_S) this.readings.shift();
  }

  /**
   * Where the homography put the board, relative to the fused pose of the same
   * moment. Drawn like this, the ghost shows its error and not the report's age.
   * @returns {Pose | undefined}
   */
  get boardFromGhost() {
    const frame = this.board?.frame;
    return frame && this.sample?.state === "tracking" ? compose(invert(frame.fused), frame.homography) : undefined;
  }
}
