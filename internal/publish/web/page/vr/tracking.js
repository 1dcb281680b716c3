// Turns the daemon's two feeds into what a frame shows: the head, the hands and
// the stations in the scene's frame, and how far all that can be trusted.
//
// The scene's frame is the view's, moved to the floor under the wearer's place.

import { at, compose, invert } from "../math.js";
import { NO_STREAM, OFFLINE, eyesOf, hasOrientation, hasPosition, placedStations } from "../report.js";
import { Predictor } from "./predict.js";

/** @import {Pose} from "../math.js" */
/** @import {Sample, Status} from "../daemon.js" */
/** @import {Trouble} from "../report.js" */

/**
 * @typedef {{head: Pose, hands: {pose: Pose, index: number, tracked: boolean}[], stations: Pose[], eyeHeightM: number,
 *   clarity: number, trouble: Trouble | null}} Sight clarity runs from 0, for no pose, to 1
 */

/** Eyes outside these heights belong to a headset that is not being worn. */
const WORN_M = [0.9, 2.1];
/** The clarity of a picture that turns with the head but has stopped moving with it. */
const TURNING_ONLY = 0.45;
/** Coasting that outlasts a passing hand is worth a word, and dims the picture a little. */
const [BRIEF_S, COASTING] = [1, 0.8];

const CLEAR = { clarity: 1, trouble: null };
const WAITING = { problem: "Waiting for a pose.", advice: "" };
const NO_POSITION = { problem: "The position is not known.", advice: "Turn the diodes to a station." };
const NO_HOMOGRAPHY = {
  problem: "The homography has no pose.",
  advice: "It needs four diodes in sight of one station. H goes back to fusion.",
};

export class Tracking {
  /** @type {Status | null} the latest, which outlasts the daemon */
  status = null;
  /** The head follows each frame's homography, with no IMU and no prediction. */
  raw = false;
  #answering = true;
  #streaming = true;
  /** @type {Map<string, Predictor>} */
  #predictors = new Map();
  #wanted;
  /** Where the wearer was when the scene was laid out, and the view frame that it was laid out for. */
  #place = { eyes: at([0, 0, 0]).position, floor: false, frame: "", positioned: false };
  #viewFromHead = at([0, 0, 0]);
  /** When a frame last had a tracked head. */
  #trackedS = -Infinity;

  /** @param {string | null} headName the board on the head; the first if null */
  constructor(headName) {
    this.#wanted = headName;
  }

  get head() {
    return this.status?.boards.find(({ name }) => name === (this.#wanted ?? name));
  }

  /** @type {(sample: Sample | null, arrivedS: number) => void} */
  addSample(sample, arrivedS) {
    this.#streaming = sample !== null;
    if (!sample) return this.#predictors.clear();
    const predictor = this.#predictors.get(sample.board) ?? new Predictor();
    this.#predictors.set(sample.board, predictor);
    return predictor.add(sample, arrivedS);
  }

  /** @param {Status | null} status */
  addStatus(status) {
    this.#answering = status !== null;
    this.status = status ?? this.status;
  }

  /**
   * @param {number} displayS when the frame will be seen, on the page's clock
   * @param {number} usualHeightM of the wearer's eyes, for when it cannot be measured
   * @returns {Sight}
   */
  sight(displayS, usualHeightM) {
    const trust = this.#follow(displayS);
    const { eyes: [x, y, z], floor } = this.#place;
    const eyeHeightM = floor && y > WORN_M[0] && y < WORN_M[1] ? y : usualHeightM;
    const sceneFromView = at([-x, floor ? 0 : eyeHeightM - y, -z]);
    const sceneFromWorld = compose(sceneFromView, invert(this.status?.view.origin ?? at([0, 0, 0])));
    const boards = this.status?.boards ?? [];
    const hands = boards.filter((board) => board !== this.head).flatMap(({ name }, index) => {
      const predictor = this.#predictors.get(name);
      const [pose, state] = [predictor?.poseAt(displayS), predictor?.sample?.state ?? ""];
      if (!pose || !hasPosition(state)) return [];
      return [{ pose: compose(sceneFromView, pose), index, tracked: state === "tracking" }];
    });
    const stations = placedStations(boards).map(({ pose }) => compose(sceneFromWorld, pose));
    return { head: compose(sceneFromView, this.#viewFromHead), hands, stations, eyeHeightM, ...trust };
  }

  /**
   * Moves the head, or leaves it where it was and says why.
   * @type {(displayS: number) => {clarity: number, trouble: Trouble | null}}
   */
  #follow(displayS) {
    const { status, head: board } = this;
    const predictor = this.#predictors.get(board?.name ?? "");
    const [sample, fused] = [predictor?.sample, predictor?.poseAt(displayS)];
    if (!this.#streaming) return { clarity: 0, trouble: this.#answering ? NO_STREAM : OFFLINE };
    if (status && !board) {
      const advice = `After ?board= put one of: ${status.boards.map(({ name }) => name).join(", ")}.`;
      return { clarity: 0, trouble: { problem: `No board is named ${this.#wanted}.`, advice } };
    }
    const posed = status && board && sample && fused && hasOrientation(sample.state);
    if (!posed) return { clarity: 0, trouble: board?.reason ?? WAITING };
    // After a recentre one feed is ahead of the other for a moment.
    const inStep = sample.view.recenters === status.view.recenters;
    if (!inStep) return this.#answering ? CLEAR : { clarity: 0, trouble: OFFLINE };
    this.#settle(sample, status);

    if (this.raw) {
      if (!board.frame || !this.#answering) return { clarity: TURNING_ONLY, trouble: NO_HOMOGRAPHY };
      this.#viewFromHead = compose(invert(status.view.origin), eyesOf(board.frame.homography, board));
      return CLEAR;
    }
    this.#viewFromHead = fused;
    if (sample.state === "tracking") this.#trackedS = displayS;
    const brief = displayS - this.#trackedS < BRIEF_S;
    if (hasPosition(sample.state) && brief) return { clarity: 1, trouble: board.hints[0] ?? null };
    if (hasPosition(sample.state)) return { clarity: COASTING, trouble: board.reason };
    // A board that has never seen a station is a three-axis headset, and has lost nothing.
    return { clarity: this.#place.positioned ? TURNING_ONLY : 1, trouble: board.reason ?? NO_POSITION };
  }

  /**
   * Lays the scene out anew when the view frame has changed, and at the first
   * position. A recentred view has it about its origin, so it is there the next day too.
   * @type {(sample: Sample, status: Status) => void}
   */
  #settle({ session, state, view: { position: [x, y, z], recenters } }, { view }) {
    const [frame, positioned] = [[session, recenters, view.floor, view.recentered].join(), hasPosition(state)];
    if (frame === this.#place.frame && (this.#place.positioned || !positioned)) return;
    const floor = view.floor && positioned;
    this.#place = { eyes: view.recentered && positioned ? [0, floor ? y : 0, 0] : [x, y, z], floor, frame, positioned };
  }
}
