// What is far away: a lake among mountains, with a lighthouse. Heights are from
// the water, and nothing goes below it, so the mirror image is its reflection.

import { TURN, add, around, at, lerp, range } from "../math.js";
import { FINISH, arc, built, dice, paint } from "./mesh.js";

/** @import {Vec} from "../math.js" */
/** @import {Mesh} from "./mesh.js" */

/** @type {Vec} */
export const BEACON = [13, 17.3, -52];

const [ROCK, SNOW, FOREST, MEADOW] = [0x6b6472, 0xf4f0f4, 0x2c4a3c, 0x5d7a44].map((rgb) => paint(rgb));
const [WHITE, RED, SLATE] = [0xf3ece0, 0xc8372d, 0x30343c].map((rgb) => paint(rgb));

/**
 * A surface over rings about a centre. shape gives the radius and height of each
 * point, and cover the paint at a height.
 * @param {Mesh} mesh
 * @param {Vec} centre
 * @param {[number, number]} counts of rings and of points on each
 * @param {(outwards: number, angle: number) => [number, number]} shape outwards runs from 0 to 1
 * @param {(height: number) => import("./mesh.js").Paint} cover
 */
function terrain(mesh, centre, [rings, points], shape, cover) {
  const grid = range(rings + 1).map((i) => range(points).map((j) => {
    const angle = (TURN * (j + i / 2)) / points;
    return add(centre, around(angle, ...shape(i / rings, angle)));
  }));
  for (const i of range(rings)) {
    for (const j of range(points)) {
      const next = (j + 1) % points;
      const [inner, outer] = [grid[i], grid[i + 1]];
      for (const face of [[inner[j], inner[next], outer[j]], [inner[next], outer[next], outer[j]]]) {
        mesh.polygon(face, cover((face[0][1] + face[1][1] + face[2][1]) / 3));
      }
    }
  }
}

/** @type {(mesh: Mesh, roll: () => number) => void} */
function mountains(mesh, roll) {
  for (const [nearM, depthM, heightM, phase] of [[210, 110, 30, 1], [420, 380, 175, 4]]) {
    terrain(mesh, [0, 0, 0], [7, 110], (outwards, angle) => {
      const [broad, fine] = [Math.sin(3.5 * angle + phase), Math.sin(8 * angle + 2 * phase)];
      const ridges = 1 - 0.45 * Math.abs(broad) - 0.25 * Math.abs(fine);
      // They part for the sun.
      const pass = 1 - 0.8 * Math.exp(-(((angle - 3.8) / 0.38) ** 2));
      const radiusM = nearM + depthM * (outwards + 0.07 * roll());
      return [radiusM, heightM * Math.sin(2.2 * outwards) * pass * (ridges + 0.22 * roll())];
    }, (height) => (height > 105 + 30 * roll() ? SNOW : height > 32 + 20 * roll() ? ROCK : FOREST));
  }
}

/** @type {(mesh: Mesh, foot: Vec, height: number, roll: () => number) => void} */
function pine(mesh, foot, height, roll) {
  const green = paint([0x24483a, 0x2f5a3c, 0x3c6238][Math.floor(3 * roll())]);
  const outline = [
    [0.03, -0.05], [0.03, 0.15], [0.25, 0.13], [0.1, 0.42], [0.19, 0.4], [0.06, 0.68], [0.12, 0.66], [0, 1],
  ];
  mesh.lathe(at(foot, [0, TURN * roll(), 0]), outline.map(([r, y]) => [r * height, y * height]), green, 5);
}

/** @type {(mesh: Mesh, centre: Vec, radius: number, height: number, trees: number, roll: () => number) => void} */
function island(mesh, centre, radius, height, trees, roll) {
  /** @type {(outwards: number) => number} */
  const rise = (outwards) => height * (1 - outwards ** 3);
  const rough = (/** @type {number} */ outwards) => rise(outwards) * (outwards ? 0.85 + 0.2 * roll() : 1);
  terrain(mesh, centre, [8, Math.ceil(8 + 1.5 * radius)],
    (outwards) => [radius * outwards * (0.96 + 0.09 * roll()), rough(outwards)],
    (y) => (y > (0.25 + 0.3 * roll()) * height && radius > 2 ? MEADOW : ROCK));
  for (let i = 0; i < trees; i++) {
    const outwards = 0.75 * Math.sqrt(roll());
    pine(mesh, add(centre, around(TURN * roll(), radius * outwards, 0.85 * rise(outwards))), 4 + 4.5 * roll(), roll);
  }
}

/** @param {Mesh} mesh */
function lighthouse(mesh) {
  const base = at(add(BEACON, [0, -14.8, 0]));
  for (const i of range(5)) mesh.lathe(base, [i, i + 1].map((k) => [2.1 - 0.16 * k, 2.7 * k]), i % 2 ? RED : WHITE);
  mesh.lathe(base, [[1.3, 13.1], [2, 13.6], [2, 13.9], [0, 13.9]], SLATE);
  mesh.ring(at(add(BEACON, [0, -0.1, 0])), 1.9, 0.1, SLATE);
  mesh.lathe(base, [[1, 13.9], [1, 15.6]], paint(0xffe2a0, FINISH.GLOW));
  mesh.lathe(base, [[0, 15.6], [1.5, 15.6], [0.15, 16.9], [0, 18]], RED);
  const house = add(base.position, [4.4, 1.3, 0.5]);
  mesh.box(at(house), [4, 3, 4], WHITE);
  mesh.lathe(at(house, [0, TURN / 8, 0]), [[0, 1.5], [3.3, 1.5], [0, 3.4]], RED, 4);
  for (const x of [-0.9, 0.9]) mesh.box(at(add(house, [x, 0.5, 2])), [0.7, 0.9, 0.1], paint(0xffc870, FINISH.GLOW));
}

export const land = built((mesh) => {
  const roll = dice(267);
  mountains(mesh, roll);
  island(mesh, [BEACON[0] + 1, 0, BEACON[2]], 12, 3.2, 0, roll);
  lighthouse(mesh);
  for (const [x, z, radius, height, trees] of [
    [-12, -88, 14, 3, 14], [44, -30, 15, 3, 22], [-42, 4, 14, 2.5, 18], [0, 36, 23, 2.2, 46],
    [36, 26, 14, 3, 14], [-5.5, -13, 1.3, 0.7, 0], [-7.4, -14.5, 0.8, 0.4, 0], [9, -11, 1.5, 0.9, 0],
  ]) {
    island(mesh, [x, 0, z], radius, height, trees, roll);
  }
});

/** The lighthouse's two beams, about its lamp. */
export const beams = built((mesh) => {
  const light = paint(0xffe9b8, FINISH.BEAM);
  for (const side of [-1, 1]) mesh.lathe(at([0, 0, 0], [0, 0, (side * TURN) / 4]), [[0.5, 0], [3.2, 46]], light);
});

/** It sails along its -z. */
export const boat = built((mesh) => {
  /** @type {Vec[]} */
  const deck = [[0, 0.75, -3], [0.9, 0.55, -0.6], [0.7, 0.55, 2.2], [-0.7, 0.55, 2.2], [-0.9, 0.55, -0.6]];
  const waterline = deck.map(([x, , z]) => lerp([x, 0, z], [0, 0, 0], 0.2));
  mesh.polygon(deck, WHITE);
  deck.forEach((corner, i) => mesh.polygon([corner, deck[(i + 1) % 5], waterline[(i + 1) % 5], waterline[i]], RED));
  mesh.rod([0, 0.5, -0.6], [0, 7.2, -0.6], 0.05, SLATE);
  mesh.polygon([[0, 1.2, -0.5], [0.7, 1.2, 2.3], [0, 7, -0.5]], WHITE);
  mesh.polygon([[0, 0.9, -2.9], [0.6, 1.1, -0.8], [0, 6.2, -0.7]], WHITE);
});

/** @type {(stripes: number[]) => Mesh} */
export const balloon = (stripes) => built((mesh) => {
  const outline = [[0.9, -7.4], ...arc(0, 5, 10, Math.PI).slice(3)];
  outline.slice(1).forEach((point, i) => {
    mesh.lathe(at([0, 0, 0]), [outline[i], point], paint(stripes[i % stripes.length]));
  });
  mesh.ball([0, -7.8, 0], 0.4, paint(0xffb347, FINISH.GLOW), 6);
  mesh.box(at([0, -9, 0]), [1.3, 1, 1.3], paint(0x6b4a2f));
});
