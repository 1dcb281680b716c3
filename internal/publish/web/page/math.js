// Vectors, Hamilton quaternions (x, y, z, w) and poses, as plain arrays.

/** @typedef {[number, number, number]} Vec */
/** @typedef {[number, number, number, number]} Quat */
/** @typedef {{position: Vec, orientation: Quat}} Pose */

export const DEGREE = Math.PI / 180;
export const TURN = 2 * Math.PI;

/** @type {(a: Vec, b: Vec) => Vec} */
export const add = (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];

/** @type {(a: Vec, b: Vec) => Vec} */
export const sub = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];

/** @type {(a: Vec, k: number) => Vec} */
export const scale = (a, k) => [a[0] * k, a[1] * k, a[2] * k];

/** @type {(a: Vec, b: Vec, k: number) => Vec} */
export const lerp = (a, b, k) => add(a, scale(sub(b, a), k));

/** @type {(a: Vec, b: Vec) => number} */
export const distance = (a, b) => Math.hypot(...sub(a, b));

/** @type {(a: Vec, b: Vec) => Vec} */
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

/** @type {(a: Vec) => Vec} */
export const unit = (a) => scale(a, 1 / (Math.hypot(...a) || 1));

/** @type {(x: number, low: number, high: number) => number} */
export const clamp = (x, low, high) => Math.max(low, Math.min(x, high));

/**
 * The numbers 0, 1 … n − 1.
 * @type {(n: number) => number[]}
 */
export const range = (n) => Array.from({ length: n }, (_, i) => i);

/**
 * The point at that angle about y, from +z towards +x.
 * @type {(angle: number, radius: number, y?: number) => Vec}
 */
export const around = (angle, radius, y = 0) => [radius * Math.sin(angle), y, radius * Math.cos(angle)];

/** @type {(q: Quat, v: Vec) => Vec} */
export function rotate([x, y, z, w], v) {
  const t = scale(cross([x, y, z], v), 2);
  return add(add(v, scale(t, w)), cross([x, y, z], t));
}

/**
 * The rotation b followed by a.
 * @type {(a: Quat, b: Quat) => Quat}
 */
export const multiply = ([ax, ay, az, aw], [bx, by, bz, bw]) => [
  aw * bx + ax * bw + ay * bz - az * by,
  aw * by - ax * bz + ay * bw + az * bx,
  aw * bz + ax * by - ay * bx + az * bw,
  aw * bw - ax * bx - ay * by - az * bz,
];

/**
 * The rotation about a vector by its length, in radians.
 * @type {(v: Vec) => Quat}
 */
export function turn(v) {
  const half = Math.hypot(...v) / 2;
  return [...scale(unit(v), Math.sin(half)), Math.cos(half)];
}

/**
 * The pose at a position, turned by a rotation vector.
 * @type {(position: Vec, rotation?: Vec) => Pose}
 */
export const at = (position, rotation = [0, 0, 0]) => ({ position, orientation: turn(rotation) });

/** @type {(pose: Pose, v: Vec) => Vec} */
export const apply = (pose, v) => add(rotate(pose.orientation, v), pose.position);

/** @type {(aFromB: Pose, bFromC: Pose) => Pose} */
export const compose = (aFromB, bFromC) => ({
  position: apply(aFromB, bFromC.position),
  orientation: multiply(aFromB.orientation, bFromC.orientation),
});

/** @type {(pose: Pose) => Pose} */
export function invert({ position, orientation: [x, y, z, w] }) {
  /** @type {Quat} */
  const orientation = [-x, -y, -z, w];
  return { position: scale(rotate(orientation, position), -1), orientation };
}

/**
 * The orientation of a camera that looks inwards, along its -z, from that yaw and elevation.
 * @type {(yaw: number, elevation: number) => Quat}
 */
export const lookingFrom = (yaw, elevation) => multiply(turn([0, yaw, 0]), turn([-elevation, 0, 0]));

/** @type {(q: Quat) => number} */
export const angleOf = ([x, y, z, w]) => 2 * Math.atan2(Math.hypot(x, y, z), Math.abs(w));

/**
 * Yaw, pitch and roll, for which q = Ry(yaw) Rx(pitch) Rz(roll).
 * @type {(q: Quat) => Vec}
 */
export function angles(q) {
  const [right, up, back] = [rotate(q, [1, 0, 0]), rotate(q, [0, 1, 0]), rotate(q, [0, 0, 1])];
  return [Math.atan2(back[0], back[2]), Math.asin(clamp(-back[1], -1, 1)), Math.atan2(right[1], up[1])];
}

/**
 * The RMS distance of points from the quintic in time that fits them best: what
 * is left of a short stretch of motion once the smooth part is taken out. The
 * fit is a projection onto 1, t … t⁵, made orthogonal by Gram-Schmidt.
 * @type {(points: {t: number, position: Vec}[]) => number}
 */
export function scatter(points) {
  const TERMS = 6;
  if (points.length < 2 * TERMS) return NaN;
  /** @type {(a: number[], b: number[]) => number} */
  const dot = (a, b) => a.reduce((sum, x, i) => sum + x * b[i], 0);
  /** @type {(values: number[], base: number[]) => number[]} */
  const without = (values, base) => {
    const k = dot(values, base) / dot(base, base);
    return values.map((x, i) => x - k * base[i]);
  };
  /** @type {number[][]} */
  const bases = [];
  for (let power = 0; power < TERMS; power++) {
    bases.push(bases.reduce(without, points.map((p) => (p.t - points[0].t) ** power)));
  }
  const left = [0, 1, 2].flatMap((axis) => bases.reduce(without, points.map((p) => p.position[axis])));
  return Math.sqrt(dot(left, left) / (points.length - TERMS));
}
