// The deck that the wearer stands on, at y = 0, and what is built on it.

import { TURN, add, around, at, lerp, range } from "../math.js";
import { FINISH, arc, built, dice, paint } from "./mesh.js";

/** @import {Vec} from "../math.js" */
/** @import {Mesh} from "./mesh.js" */

/** How far the water is below the deck. */
export const WATER_M = 0.7;
export const TIMBER = paint(0x7a5238);
export const IRON = paint(0x23262d, FINISH.GLOSS);

/** The deck is an octagon, this far from its middle to a corner. */
const RADIUS_M = 3.6;
const POST_M = 2.75;
const PLANKS = paint(0xb98f66, FINISH.PLANKS);
const BULB = paint(0xffc978, FINISH.GLOW);

/** @type {(i: number, y: number) => Vec} the jetty leaves between corners 7 and 0 */
const corner = (i, y) => around((TURN * (i + 0.5)) / 8, RADIUS_M - 0.1, y);

/** @type {(mesh: Mesh, from: Vec, to: Vec) => void} */
function railing(mesh, from, to) {
  /** @type {(k: number, y: number) => Vec} */
  const along = (k, y) => add(lerp(from, to, k), [0, y, 0]);
  mesh.rod(along(0, 0.95), along(1, 0.95), 0.032, TIMBER);
  for (const y of [0.25, 0.48, 0.71]) mesh.rod(along(0, y), along(1, y), 0.005, IRON, 4);
  mesh.rod(along(0.5, 0), along(0.5, 0.95), 0.022, TIMBER);
}

/** @type {(mesh: Mesh, from: Vec, to: Vec, sagM: number, bulbs: number) => void} */
function festoon(mesh, from, to, sagM, bulbs) {
  const shares = range(bulbs + 2).map((i) => i / (bulbs + 1));
  const wire = shares.map((k) => add(lerp(from, to, k), [0, -4 * sagM * k * (1 - k), 0]));
  wire.slice(1).forEach((point, i) => mesh.rod(wire[i], point, 0.004, IRON, 3));
  for (const point of wire.slice(1, -1)) {
    mesh.rod(point, add(point, [0, -0.035, 0]), 0.011, IRON, 5);
    mesh.ball(add(point, [0, -0.055, 0]), 0.027, BULB, 8);
  }
}

/** @type {(mesh: Mesh, foot: Vec, leaves: number[], roll: () => number) => void} */
function pottedTree(mesh, foot, leaves, roll) {
  const pot = [[0.17, 0], [0.26, 0.38], [0.29, 0.38], [0.29, 0.44], [0.24, 0.44], [0.24, 0.39], [0, 0.39]];
  mesh.lathe(at(foot), pot, paint(0xb8623f));
  const fork = add(foot, [0.04, 1.05, 0]);
  mesh.rod(foot, fork, 0.028, TIMBER);
  for (const i of range(48)) {
    const rise = (i + 0.5) / 48;
    const reach = (0.75 + 0.25 * roll()) * 0.5 * Math.sqrt(1 - rise * rise);
    const tuft = add(fork, around(2.4 * i, reach, 0.12 + 0.7 * rise));
    if (i % 5 === 0) mesh.rod(add(fork, [0, -0.1 * roll(), 0]), tuft, 0.01, TIMBER, 4);
    const outline = arc(0, 0.09 + 0.06 * roll(), 3, Math.PI);
    mesh.lathe(at(tuft, [3 * roll(), 3 * roll(), 3 * roll()]), outline, paint(leaves[i % leaves.length]), 5);
  }
}

/** @param {Mesh} mesh a round rug on the wearer's place, with a compass rose whose red point is forward */
function rug(mesh) {
  const [NAVY, CREAM, RED] = [0x24406b, 0xe9dcc0, 0xc8452f].map((rgb) => paint(rgb));
  const radii = [0.56, 0.52, 0.49, 0.47, 0];
  radii.slice(1).forEach((inner, i) => {
    mesh.lathe(at([0, 0.003, 0]), [[radii[i], 0], [inner, 0]], i % 2 ? NAVY : CREAM, 48);
  });
  for (const i of range(8)) {
    const [angle, y] = [(TURN * i) / 8, i % 2 ? 0.005 : 0.007];
    const tip = around(angle, i % 2 ? 0.25 : 0.43, y);
    const outline = [around(angle - TURN / 8, 0.08, y), tip, around(angle + TURN / 8, 0.08, y)];
    mesh.polygon([[0, y, 0], ...outline], i === 4 ? RED : CREAM);
  }
}

/** @type {(mesh: Mesh, angle: number) => void} */
function bench(mesh, angle) {
  /** @type {(x: number, y: number, out: number) => import("../math.js").Pose} */
  const part = (x, y, out) => at(add(around(angle, 2.8 + out, y), around(angle + TURN / 4, x)), [0, angle, 0]);
  for (const out of [-0.15, 0, 0.15]) mesh.box(part(0, 0.44, out), [1.5, 0.035, 0.13], TIMBER);
  for (const x of [-0.6, 0.6]) mesh.box(part(x, 0.21, 0), [0.05, 0.42, 0.4], IRON);
  mesh.box(part(-0.35, 0.5, 0), [0.4, 0.09, 0.38], paint(0x2f7f86));
}

export const pier = built((mesh) => {
  const roll = dice(120);
  mesh.lathe(at([0, 0, 0], [0, TURN / 16, 0]), [[RADIUS_M, -0.16], [RADIUS_M, 0], [0, 0]], PLANKS, 8);
  for (const i of range(8)) {
    mesh.rod(corner(i, -WATER_M), corner(i, POST_M), 0.055, TIMBER, 10);
    mesh.ball(corner(i, POST_M + 0.03), 0.07, IRON, 10);
    if (i < 7) railing(mesh, corner(i, 0), corner(i + 1, 0));
    festoon(mesh, corner(i, POST_M - 0.1), corner(i + 1, POST_M - 0.1), 0.32, 7);
    if (i % 2 === 0) festoon(mesh, corner(i, POST_M - 0.05), corner(i + 3, POST_M - 0.05), 0.3, 15);
  }
  mesh.box(at([0, -0.081, 8.8]), [1.6, 0.16, 11], PLANKS);
  for (const i of range(10)) {
    const [x, z] = [i % 2 ? 0.8 : -0.8, 5 + 2.2 * Math.floor(i / 2)];
    mesh.rod([x, -WATER_M, z], [x, 0.6, z], 0.06, TIMBER);
    mesh.ball([x, 0.65, z], 0.075, BULB, 8);
  }
  pottedTree(mesh, around(TURN * 0.37, 2.8), [0xe58fa6, 0xf2b5c4, 0xd9708f], roll);
  pottedTree(mesh, around(TURN * 0.69, 2.8), [0x5b8a3c, 0x77a347, 0x47753a], roll);
  pottedTree(mesh, around(TURN * 0.09, 2.8), [0xd9772b, 0xe8a13a, 0xc2542a], roll);
  rug(mesh);
  bench(mesh, TURN / 4);
  bench(mesh, -TURN / 8);
});
