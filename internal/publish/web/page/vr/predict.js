// Carries a board's newest pose to the moment when a frame will be seen.

import { add, clamp, multiply, scale, turn } from "../math.js";

/** @import {Pose, Vec} from "../math.js" */
/** @import {Sample} from "../daemon.js" */

/** The times over which an acceleration and an angular one fade, as in the daemon's nav.Estimate.Predict. */
const [ACCELERATION_FADE_S, ANGULAR_FADE_S] = [0.1, 0.05];
/** A head's motion says little about its place further ahead than this. */
const HORIZON_S = 0.1;
/** How much faster the page's clock may run than a board's: well over any crystal's error. */
const DRIFT = 1e-3;
/** A sample this late means that the board's clock has paused or begun again. */
const RESTART_S = 0.25;

/**
 * The way travelled in t, at a velocity v and an acceleration a that fades with the
 * time constant τ: v t + a τ (t − τ (1 − e^(−t/τ))).
 * @type {(v: Vec, a: Vec, tauS: number, tS: number) => Vec}
 */
const way = (v, a, tauS, tS) => add(scale(v, tS), scale(a, tauS * (tS + tauS * Math.expm1(-tS / tauS))));

export class Predictor {
  /** @type {Sample | undefined} the newest */
  sample;
  /**
   * The page's clock less the board's. Delay only ever adds to what a sample
   * shows of it, so the least that was seen lately is the best estimate.
   */
  #offsetS = Infinity;

  /**
   * @param {Sample} sample
   * @param {number} arrivedS on the page's clock
   */
  add(sample, arrivedS) {
    const offsetS = arrivedS - (sample.t - sample.predict);
    const expectedS = this.#offsetS + DRIFT * Math.abs(sample.t - (this.sample?.t ?? 0));
    this.#offsetS = offsetS > expectedS + RESTART_S ? offsetS : Math.min(offsetS, expectedS);
    this.sample = sample;
  }

  /**
   * The eyes in the view frame. What the daemon has predicted is in the sample's
   * time, and so is not added twice.
   * @param {number} displayS on the page's clock
   * @returns {Pose | undefined}
   */
  poseAt(displayS) {
    if (!this.sample) return undefined;
    const { t, predict, view } = this.sample;
    const aheadS = clamp(displayS - this.#offsetS - t, -predict, HORIZON_S - predict);
    const move = way(view.velocity, view.acceleration, ACCELERATION_FADE_S, aheadS);
    const rotation = way(view.angular_velocity, view.angular_acceleration, ANGULAR_FADE_S, aheadS);
    return { position: add(view.position, move), orientation: multiply(turn(rotation), view.orientation) };
  }
}

/** Learns the display's period from the times of its frames. */
export class FrameClock {
  /** @type {number[]} */
  #intervalsS = [];
  #lastS = NaN;

  /**
   * Notes a frame's start. It returns the time since the last one, and the usual
   * time between them: a median, which a dropped frame does not move.
   * @param {number} nowS
   */
  tick(nowS) {
    const elapsedS = nowS - this.#lastS || 0;
    this.#lastS = nowS;
    this.#intervalsS = [...this.#intervalsS.slice(-14), elapsedS];
    return { elapsedS, periodS: this.#intervalsS.toSorted((a, b) => a - b)[this.#intervalsS.length >> 1] };
  }
}
