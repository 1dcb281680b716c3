// Things within reach, each of which repays moving the head. Their heights
// follow the wearer's eyes, so that they suit a chair too.

import { TURN, add, around, at, clamp, compose, distance, lerp, range, scale, sub, unit } from "../math.js";
import { FINISH, built, dice, paint } from "./mesh.js";
import { IRON } from "./pier.js";

/** @import {Vec} from "../math.js" */
/** @import {Mesh} from "./mesh.js" */
/** @import {Item} from "./scene.js" */

const BRASS = paint(0xe0b062, FINISH.METAL);
const STONE = paint(0xd9d0c3);

/** Each place is from the wearer's eyes at rest. */
const [ORRERY, SCREEN, DUCK, STAR, SWEET_SPOT] = /** @type {Vec[]} */ ([
  [0, -0.27, -0.78], [-0.46, -0.2, -0.68], [-0.65, -0.31, -0.96], [0.56, -0.17, -0.86], [0.22, -0.04, -0.05],
]);

/** An orbit's radius, the planet's radius and colour, and its year in seconds. */
const PLANETS = [
  [0.085, 0.011, 0xc9a184, 9], [0.13, 0.019, 0x3f8fd6, 17], [0.175, 0.015, 0xd0603a, 28], [0.235, 0.027, 0xe3c590, 47],
];

const planets = PLANETS.map(([orbit, radius, rgb], i) => built((mesh) => {
  const armY = -0.075 - 0.018 * i;
  mesh.ball([0, armY, 0], 0.013, BRASS, 10);
  mesh.rod([0, armY, 0], [orbit, armY, 0], 0.0028, BRASS);
  mesh.rod([orbit, armY, 0], [orbit, 0, 0], 0.0022, BRASS);
  mesh.ball([orbit, 0, 0], radius, paint(rgb, FINISH.GLOSS), 20);
  if (i === 1) mesh.ball([orbit + 0.02, 0.012, 0.02], 0.005, STONE);
  if (i === 3) mesh.lathe(at([orbit, 0, 0], [0.4, 0, 0.2]), [[0.035, 0], [0.052, 0]], paint(0xd8c3a0), 32);
}));

/** @type {(mesh: Mesh, top: Vec, radius: number) => void} a pedestal whose top is at that point */
function pedestal(mesh, [x, y, z], radius) {
  const outline = [
    [0.17, 0], [0.17, 0.035], [0.07, 0.07], [0.04, 0.16],
    [0.032, y - 0.14], [0.06, y - 0.05], [radius, y - 0.025], [radius, y], [0, y],
  ];
  mesh.lathe(at([x, 0, z]), outline, STONE, 32);
}

/** @type {(mesh: Mesh, sun: Vec) => void} */
function orrery(mesh, sun) {
  const top = add(sun, [0, -0.19, 0]);
  pedestal(mesh, top, 0.29);
  mesh.lathe(at(top), [[0.265, 0], [0.265, 0.004], [0, 0.004]], paint(0x1b2a52, FINISH.GLOSS), 40);
  for (const [orbit] of PLANETS) mesh.ring(at(add(top, [0, 0.004, 0])), orbit, 0.003, BRASS);
  for (const i of range(48)) {
    const angle = (TURN * i) / 48;
    mesh.box(at(add(top, around(angle, 0.253, 0.004)), [0, angle, 0]), [0.002, 0.002, i % 4 ? 0.008 : 0.02], BRASS);
  }
  mesh.lathe(at(top), [[0.05, 0], [0.045, 0.015], [0.012, 0.035], [0.005, 0.05], [0.005, 0.16]], BRASS);
  mesh.ball(sun, 0.04, paint(0xff9426, FINISH.GLOW), 24);
}

/** @type {(mesh: Mesh, centre: Vec) => void} a screen that faces the wearer, with a hole to peep through */
function screen(mesh, centre) {
  const pose = at(centre, [0, Math.atan2(-centre[0], -centre[2]), 0]);
  const hole = compose(pose, at([0, 0, 0], [TURN / 4, 0, 0]));
  mesh.lathe(hole, [[0.028, -0.006], [0.13, -0.006], [0.13, 0.006], [0.028, 0.006]], paint(0x2a7d80, FINISH.GLOSS), 40);
  for (const radius of [0.028, 0.13]) mesh.ring(hole, radius, 0.016, BRASS);
  const studs = range(12).map((i) => at(around((TURN * i) / 12, 0.08, 0.006)));
  for (const stud of studs) mesh.ball(compose(hole, stud).position, 0.005, BRASS, 8);
  mesh.lathe(at([centre[0], 0, centre[2]]), [[0.11, 0], [0.1, 0.02], [0.009, 0.04], [0.009, centre[1] - 0.13]], IRON);
}

/** @type {(mesh: Mesh, body: Vec) => void} */
function duck(mesh, body) {
  const YELLOW = paint(0xffd21f, FINISH.GLOSS);
  pedestal(mesh, add(body, [0, -0.04, 0]), 0.085);
  mesh.ball(body, 0.046, YELLOW, 20);
  mesh.lathe(at(body, [0, 0, 1]), [[0.042, 0.018], [0, 0.078]], YELLOW);
  const head = add(body, [0.025, 0.058, 0.008]);
  mesh.ball(head, 0.029, YELLOW, 20);
  mesh.lathe(at(head, [0.9, 0.25, -1.4]), [[0.014, 0.02], [0.011, 0.038], [0, 0.046]], paint(0xf2701d, FINISH.GLOSS));
  for (const angle of [0.3, 1.7]) mesh.ball(add(head, around(angle, 0.025, 0.01)), 0.0045, IRON, 8);
}

/**
 * Beads that are strewn along the lines from a sweet spot through the outline of
 * a star, so that they make that star from there and from nowhere else.
 */
const beads = built((mesh) => {
  const roll = dice(9);
  const forward = unit(sub(STAR, SWEET_SPOT));
  /** @type {(i: number) => Vec} */
  const tip = (i) => {
    const [across, , up] = around((TURN * i) / 10, i % 2 ? 0.046 : 0.115);
    return add(STAR, [-forward[2] * across, up, forward[0] * across]);
  };
  for (const i of range(70)) {
    const [edge, depth] = [Math.floor(i / 7), 0.72 + 0.52 * roll()];
    const onStar = lerp(tip(edge), tip(edge + 1), (i % 7) / 7);
    mesh.ball(lerp(SWEET_SPOT, onStar, depth), 0.005 * depth, paint(0xffffff, FINISH.GLOW), 8);
  }
});

/** @type {(eyeHeightM: number) => Mesh} */
export const furniture = (eyeHeightM) => built((mesh) => {
  /** @type {(place: Vec) => Vec} */
  const raised = (place) => add(place, [0, eyeHeightM, 0]);
  orrery(mesh, raised(ORRERY));
  screen(mesh, raised(SCREEN));
  duck(mesh, raised(DUCK));
  // A dark disc behind the beads, to see them against.
  const behind = raised(add(STAR, scale(unit(sub(STAR, SWEET_SPOT)), 0.26)));
  const facing = Math.atan2(SWEET_SPOT[0] - STAR[0], SWEET_SPOT[2] - STAR[2]);
  const disc = compose(at(behind, [0, facing, 0]), at([0, 0, 0], [TURN / 4, 0, 0]));
  mesh.lathe(disc, [[0.19, 0], [0, 0]], paint(0x182244), 40);
  mesh.ring(disc, 0.19, 0.014, BRASS);
  mesh.lathe(at([behind[0], 0, behind[2]]), [[0.16, 0], [0.15, 0.025], [0.011, 0.05], [0.009, behind[1] - 0.19]], IRON);
});

const corona = built((mesh) => mesh.ball(ORRERY, 0.085, paint(0xff9a3c, FINISH.HALO), 20));

/** @type {(eyeHeightM: number) => Item} the light about the orrery's sun */
export const glowing = (eyeHeightM) => ({ mesh: corona, pose: at([0, eyeHeightM, 0]) });

/**
 * The exhibits' parts that move or change.
 * @type {(eyeHeightM: number, head: Vec, seconds: number) => Item[]}
 */
export function moving(eyeHeightM, head, seconds) {
  /** @type {Vec} */
  const eyes = [0, eyeHeightM, 0];
  const found = clamp(1.4 - distance(head, add(eyes, SWEET_SPOT)) / 0.1, 0, 1);
  return [
    ...planets.map((mesh, i) => {
      const angle = 2.1 * i + (TURN * seconds) / PLANETS[i][3];
      return { mesh, pose: at(add(eyes, ORRERY), [0, angle, 0]) };
    }),
    { mesh: beads, pose: at(eyes), tint: lerp([0.08, 0.16, 0.5], [1, 0.36, 0.03], found) },
  ];
}
