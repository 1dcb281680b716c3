// The 4 × 4 matrices that WebGL takes, by columns.

import { rotate, scale } from "../math.js";

/** @import {Pose, Vec} from "../math.js" */
/** @import {Eye} from "./optics.js" */

const [NEAR_M, FAR_M] = [0.04, 2000];

/** @type {(pose: Pose, stretch?: Vec) => number[]} stretch is along the pose's own axes */
export const poseMatrix = ({ position, orientation }, [x, y, z] = [1, 1, 1]) => [
  ...scale(rotate(orientation, [1, 0, 0]), x), 0,
  ...scale(rotate(orientation, [0, 1, 0]), y), 0,
  ...scale(rotate(orientation, [0, 0, 1]), z), 0,
  ...position, 1,
];

/** @type {(a: number[], b: number[]) => number[]} */
export const product = (a, b) => b.map((_, i) => {
  const [row, column] = [i % 4, i - (i % 4)];
  return a[row] * b[column] + a[row + 4] * b[column + 1] + a[row + 8] * b[column + 2] + a[row + 12] * b[column + 3];
});

/** @type {(eye: Eye) => number[]} */
export const perspective = ({ left, right, up }) => [
  2 / (right - left), 0, 0, 0,
  0, 1 / up, 0, 0,
  (right + left) / (right - left), 0, (FAR_M + NEAR_M) / (NEAR_M - FAR_M), -1,
  0, 0, (2 * FAR_M * NEAR_M) / (NEAR_M - FAR_M), 0,
];

/** @type {(halfSize: Vec) => number[]} of a box about the origin */
export const orthographic = ([x, y, z]) => [1 / x, 0, 0, 0, 0, 1 / y, 0, 0, 0, 0, -1 / z, 0, 0, 0, 0, 1];
