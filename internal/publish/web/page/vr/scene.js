// Lists what a frame draws.

import { TURN, add, apply, around, at, unit } from "../math.js";
import { furniture, glowing, moving } from "./exhibits.js";
import { BEACON, balloon, beams, boat, land } from "./landscape.js";
import { FINISH, built, paint } from "./mesh.js";
import { IRON, WATER_M, pier } from "./pier.js";

/** @import {Pose, Vec} from "../math.js" */
/** @import {Mesh} from "./mesh.js" */
/** @import {Sight} from "./tracking.js" */

/**
 * @typedef {{mesh: Mesh, pose: Pose, stretch?: Vec, tint?: Vec}} Item tint multiplies what glows
 * @typedef {{near: Item[], far: Item[], airy: Item[]}} Scene near things cast shadows, far ones are
 *   mirrored in the water, and airy ones only add light
 */

/** Towards the sun. */
export const SUN = unit([-0.6, 0.17, -0.78]);

/** A station's lamp is at its origin, and a hand's at its board's. */
const STATION_LAMP = paint(0x00ffff, FINISH.LAMP);
const HAND_LAMPS = [0xff00ff, 0x00ff00, 0x0000ff].map((rgb) => paint(rgb, FINISH.LAMP));

/** It shines along its -z. */
const station = built((mesh) => {
  mesh.box(at([0, 0, 0.052]), [0.085, 0.085, 0.06], IRON);
  mesh.ring(at([0, 0, 0.02], [TURN / 4, 0, 0]), 0.032, 0.006, paint(0xc9d2de, FINISH.METAL));
  mesh.ball([0, 0, 0], 0.02, STATION_LAMP);
});

/** A metre long, down from its top. */
const pole = built((mesh) => mesh.rod([0, -1, 0], [0, 0, 0], 0.008, IRON));

/** A gloved right hand that points along -z, with the lamp in its grip. */
const hands = HAND_LAMPS.map((lamp) => built((mesh) => {
  const GLOVE = paint(0xf1ede6, FINISH.GLOSS);
  /** @type {(joints: Vec[], radius: number) => void} */
  const limb = (joints, radius) => joints.forEach((joint, i) => {
    mesh.ball(joint, radius, GLOVE, 10);
    if (i > 0) mesh.rod(joints[i - 1], joint, radius, GLOVE, 10);
  });
  mesh.ball([0, 0, 0], 0.025, lamp, 20);
  mesh.lathe(at([0, 0, 0]), [[0, -0.135], [0.014, -0.13], [0.014, -0.035], [0.02, -0.018]], IRON);
  for (const y of [-0.052, -0.071, -0.09, -0.109]) {
    limb([[0.012, -0.04 + y / 2, 0.075], [0.03, y, 0.014]], 0.016);
    if (y > -0.06) limb([[0.028, y, 0.012], [0.02, y, -0.035], [0.012, y, -0.075]], 0.0105);
    else limb([[0.028, y, 0.012], [0.012, y, -0.024], [-0.018, y, -0.016]], 0.0105);
  }
  mesh.ball([0.006, -0.078, 0.046], 0.034, GLOVE);
  limb([[0.005, -0.07, 0.07], [-0.02, -0.055, 0.035], [-0.024, -0.048, 0]], 0.011);
  mesh.lathe(at([0.012, -0.08, 0.07], [TURN / 4, 0, 0]), [[0.026, 0], [0.033, 0.035], [0, 0.035]], paint(0x2a7d80));
}));

const balloons = [balloon([0xe2483d, 0xf6e7cf]), balloon([0xf0a830, 0x2a7d80, 0xf6e7cf])];

let furnished = { eyeHeightM: NaN, mesh: pier };

/** @type {(sight: Sight, seconds: number) => Scene} */
export function sceneOf({ head, hands: held, stations, eyeHeightM }, seconds) {
  if (furnished.eyeHeightM !== eyeHeightM) furnished = { eyeHeightM, mesh: furniture(eyeHeightM) };
  /** @type {Vec} */
  const water = [0, -WATER_M, 0];
  const sailed = 4.4 - seconds / 110;
  return {
    near: [
      { mesh: pier, pose: at([0, 0, 0]) },
      { mesh: furnished.mesh, pose: at([0, 0, 0]) },
      ...moving(eyeHeightM, head.position, seconds),
      ...stations.flatMap(standing),
      ...held.map(holding),
    ],
    far: [
      { mesh: land, pose: at(water) },
      {
        mesh: boat,
        pose: at(add(add(water, [0, 0, -28]), around(sailed, 9)), [0, sailed + TURN / 4, 0.03 * Math.sin(seconds)]),
      },
      ...balloons.map((mesh, i) => {
        const heightM = 34 + 22 * i + 3 * Math.sin(seconds / 20);
        return { mesh, pose: at(around(3.3 - 0.75 * i + seconds / 900, 120 + 50 * i, heightM)) };
      }),
    ],
    airy: [{ mesh: beams, pose: at(add(water, BEACON), [0, seconds / 3, 0]) }, glowing(eyeHeightM)],
  };
}

/** @type {(pose: Pose) => Item[]} a station, on a pole that reaches the water if it misses the deck */
function standing(pose) {
  const top = apply(pose, [0, 0, 0.052]);
  return [{ mesh: station, pose }, { mesh: pole, pose: at(top), stretch: [1, Math.max(0.01, top[1] + WATER_M), 1] }];
}

/** @type {(hand: Sight["hands"][number]) => Item} the first is a left hand, and its lamp dims while it coasts */
function holding({ pose, index, tracked }) {
  const glow = tracked ? 1 : 0.2;
  return { mesh: hands[index % hands.length], pose, stretch: [index % 2 ? 1 : -1, 1, 1], tint: [glow, glow, glow] };
}
