// Builds triangles from a few kinds of solid. Faces have no front or back.

import { TURN, add, apply, around, at, cross, distance, range, rotate, scale, sub, turn, unit } from "../math.js";

/** @import {Pose, Vec} from "../math.js" */

/** How a surface takes light. The shaders know these by the same names. */
export const FINISH = { MATTE: 0, PLANKS: 1, GLOSS: 2, METAL: 3, GLOW: 4, LAMP: 5, BEAM: 6, HALO: 7 };

/** @typedef {[number, number, number, number]} Paint linear red, green and blue, and a finish */

/** @type {(rgb: number, finish?: number) => Paint} rgb is as in CSS: 0xrrggbb */
export function paint(rgb, finish = FINISH.MATTE) {
  const [r, g, b] = [16, 8, 0].map((shift) => (((rgb >> shift) & 255) / 255) ** 2.2);
  return [r, g, b, finish];
}

/**
 * Numbers from 0 to 1 that are the same on every visit (Park and Miller's generator).
 * @type {(seed: number) => () => number}
 */
export const dice = (seed) => () => (seed = (seed * 48271) % 2147483647) / 2147483647;

export class Mesh {
  /** @type {number[]} a position, a normal and a paint for each corner of each triangle */
  vertices = [];

  /** @type {(corners: Vec[], color: Paint, normals?: Vec[]) => void} flat, unless normals are given */
  polygon(corners, color, normals) {
    const flat = unit(cross(sub(corners[2], corners[0]), sub(corners[corners.length - 1], corners[1])));
    for (let i = 2; i < corners.length; i++) {
      const onAxis = distance(corners[i - 1], corners[i]) < 1e-9 || distance(corners[0], corners[i - 1]) < 1e-9;
      if (onAxis) continue; // of a lathe
      for (const k of [0, i - 1, i]) this.vertices.push(...corners[k], ...(normals?.[k] ?? flat), ...color);
    }
  }

  /** @type {(pose: Pose, size: Vec, color: Paint) => void} centred on the pose */
  box(pose, size, color) {
    for (const axis of range(3)) {
      for (const side of [-1, 1]) {
        this.polygon([[-1, -1], [1, -1], [1, 1], [-1, 1]].map(([u, v]) => {
          const signs = [side, u, v];
          return apply(pose, /** @type {Vec} */ (size.map((length, k) => (signs[(k - axis + 3) % 3] * length) / 2)));
        }), color);
      }
    }
  }

  /**
   * Turns an outline of [radius, y] points about the pose's y. With under eight
   * sides it is faceted. Otherwise it is smooth, but for the outline's sharp corners.
   * @type {(pose: Pose, outline: number[][], color: Paint, sides?: number) => void}
   */
  lathe(pose, outline, color, sides = 16) {
    const slopes = outline.slice(1).map(([r, y], i) => unit([y - outline[i][1], outline[i][0] - r, 0]));
    /** @type {(own: Vec, next?: Vec) => Vec} */
    const blend = (own, next) => (next && distance(own, next) < 0.9 ? unit(add(own, next)) : own);
    slopes.forEach((slope, i) => {
      const ends = [blend(slope, slopes[i - 1]), blend(slope, slopes[i + 1])];
      for (const side of range(sides)) {
        const corners = [[0, 0], [0, 1], [1, 1], [1, 0]].map(([end, step]) => {
          const [angle, [radius, y]] = [(TURN * (side + step)) / sides, outline[i + end]];
          const normal = around(angle, ends[end][0], ends[end][1]);
          return [apply(pose, around(angle, radius, y)), rotate(pose.orientation, normal)];
        });
        this.polygon(corners.map((c) => c[0]), color, sides < 8 ? undefined : corners.map((c) => c[1]));
      }
    });
  }

  /** @type {(centre: Vec, radius: number, color: Paint, sides?: number) => void} */
  ball(centre, radius, color, sides = 14) {
    this.lathe(at(centre), arc(0, radius, Math.ceil(sides / 2), Math.PI), color, sides);
  }

  /** @type {(pose: Pose, radius: number, thickness: number, color: Paint) => void} about the pose's y */
  ring(pose, radius, thickness, color) {
    this.lathe(pose, arc(radius, thickness / 2, 7, TURN), color, 40);
  }

  /** @type {(from: Vec, to: Vec, radius: number, color: Paint, sides?: number) => void} */
  rod(from, to, radius, color, sides = 8) {
    const along = unit(sub(to, from));
    /** @type {Vec} */
    const axis = along[0] || along[2] ? unit(cross([0, 1, 0], along)) : [1, 0, 0];
    const pose = { position: from, orientation: turn(scale(axis, Math.acos(along[1]))) };
    this.lathe(pose, [[radius, 0], [radius, distance(from, to)]], color, sides);
  }
}

/**
 * An outline along a circle whose centre is that far from the axis, from its bottom.
 * @type {(centre: number, radius: number, steps: number, sweep: number) => number[][]}
 */
export const arc = (centre, radius, steps, sweep) =>
  range(steps + 1).map((i) => (sweep * i) / steps)
    .map((angle) => [centre + radius * Math.sin(angle), -radius * Math.cos(angle)]);

/** @type {(build: (mesh: Mesh) => void) => Mesh} */
export function built(build) {
  const mesh = new Mesh();
  build(mesh);
  return mesh;
}
