// Perspective drawing on a 2D canvas. A few hundred lines need no WebGL.

import { disc, faded, surface } from "./dom.js";
import { add, apply, distance, invert, lerp, rotate } from "./math.js";

/** @import {Pose, Quat, Vec} from "./math.js" */

const NEAR_M = 0.02;
/** The focal length, in units of the canvas's shorter side. */
const FOCAL = 1.9;

/** A box's faces, as corners whose bits choose the high x, y and z. */
const FACES = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];

/**
 * How far from target a camera must be to have every point well inside its picture.
 * @type {(canvas: HTMLCanvasElement, orientation: Quat, target: Vec, points: Vec[]) => number}
 */
export function rangeToFrame({ clientWidth: width, clientHeight: height }, orientation, target, points) {
  const focalPx = FOCAL * Math.min(width, height);
  const cameraFromWorld = invert({ position: target, orientation });
  return Math.max(...points.map((point) => {
    const [x, y, z] = apply(cameraFromWorld, point);
    return z + focalPx * Math.max(Math.abs(x) / (0.38 * width), Math.abs(y) / (0.28 * height));
  }));
}

export class Camera {
  /**
   * Clears the canvas, and looks at target from rangeM away.
   * @param {HTMLCanvasElement} canvas
   * @param {Quat} orientation
   * @param {Vec} target
   * @param {number} rangeM
   */
  constructor(canvas, orientation, target, rangeM) {
    const { pen, width, height } = surface(canvas);
    this.pen = pen;
    this.centre = [width / 2, height / 2];
    this.focalPx = FOCAL * Math.min(width, height);
    this.eye = add(target, rotate(orientation, [0, 0, rangeM]));
    this.cameraFromWorld = invert({ position: this.eye, orientation });
  }

  /** @type {(p: Vec) => [number, number]} p is in the camera's frame */
  #pixel([x, y, z]) {
    return [this.centre[0] - (this.focalPx * x) / z, this.centre[1] + (this.focalPx * y) / z];
  }

  /** @type {(point: Vec) => [number, number] | undefined} */
  #project(point) {
    const p = apply(this.cameraFromWorld, point);
    return p[2] < -NEAR_M ? this.#pixel(p) : undefined;
  }

  /** @type {(from: Vec, to: Vec, color: string, width?: number) => void} */
  line(from, to, color, width = 1) {
    const [far, near] = [from, to].map((p) => apply(this.cameraFromWorld, p)).sort((p, q) => p[2] - q[2]);
    if (far[2] >= -NEAR_M) return;
    const clipped = near[2] < -NEAR_M ? near : lerp(far, near, (-NEAR_M - far[2]) / (near[2] - far[2]));
    const { pen } = this;
    pen.beginPath();
    pen.moveTo(...this.#pixel(far));
    pen.lineTo(...this.#pixel(clipped));
    [pen.strokeStyle, pen.lineWidth] = [color, width];
    pen.stroke();
  }

  /** @type {(corners: Vec[], fill: string, edge: string) => void} */
  polygon(corners, fill, edge) {
    const { pen } = this;
    pen.beginPath();
    for (const corner of corners) {
      const pixel = this.#project(corner);
      if (!pixel) return;
      pen.lineTo(...pixel);
    }
    pen.closePath();
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [fill, edge, 1];
    pen.fill();
    pen.stroke();
  }

  /**
   * Draws the box from low to high in the frame of pose, far faces first.
   * @type {(pose: Pose, low: Vec, high: Vec, color: string, under: string) => void}
   */
  box(pose, low, high, color, under) {
    const side = (/** @type {number} */ bit) => (bit ? high : low);
    /** @type {(bits: number) => Vec} */
    const corner = (bits) => apply(pose, [side(bits & 1)[0], side(bits & 2)[1], side(bits & 4)[2]]);
    /** @type {(face: Vec[]) => number} */
    const range = (face) => distance(lerp(face[0], face[2], 0.5), this.eye);
    for (const face of FACES.map((f) => f.map(corner)).sort((a, b) => range(b) - range(a))) {
      this.polygon(face, under, under);
      this.polygon(face, faded(color, 0.12), color);
    }
  }

  /** @type {(point: Vec, radiusPx: number, color: string) => void} */
  dot(point, radiusPx, color) {
    const pixel = this.#project(point);
    if (pixel) disc(this.pen, ...pixel, radiusPx, color);
  }

  /**
   * Draws balls as one solid, with an edge about the whole. The fill must be opaque.
   * @type {(balls: [Vec, number][], fill: string, edge: string) => void} each is a centre and a radius
   */
  solid(balls, fill, edge) {
    for (const [color, edgePx] of /** @type {[string, number][]} */ ([[edge, 1.25], [fill, 0]])) {
      for (const [centre, radiusM] of balls) {
        const depthM = -apply(this.cameraFromWorld, centre)[2];
        this.dot(centre, edgePx + (this.focalPx * radiusM) / depthM, color);
      }
    }
  }

  /**
   * Draws an arrow along the -z of pose, from one distance to another.
   * @type {(pose: Pose, fromM: number, toM: number, color: string) => void}
   */
  arrow(pose, fromM, toM, color) {
    const barb = 0.2 * (toM - fromM);
    this.line(apply(pose, [0, 0, -fromM]), apply(pose, [0, 0, barb - toM]), color, 2);
    const barbs = [0.45, -0.45].map((side) => apply(pose, [side * barb, 0, barb - toM]));
    this.polygon([apply(pose, [0, 0, -toM]), ...barbs], color, color);
  }

  /** @type {(point: Vec, text: string, color: string) => void} */
  label(point, text, color) {
    const pixel = this.#project(point);
    [this.pen.fillStyle, this.pen.textAlign] = [color, "center"];
    if (pixel) this.pen.fillText(text, ...pixel);
  }
}
