// The direction and zoom of the 3D view, by mouse, touch and keyboard.

import { clamp, lookingFrom } from "./math.js";

/** @import {Quat} from "./math.js" */

const HOME = { yaw: 1.25, pitch: 0.36, zoom: 1 };
const SPIN_RAD_PER_S = 0.15;
const DRAG_RAD_PER_PX = 0.008;
const KEY_RAD = 0.1;
const KEY_ZOOM = 1.15;

export class Orbit {
  yaw = HOME.yaw;
  pitch = HOME.pitch;
  zoom = HOME.zoom;
  /** It turns by itself. */
  spinning = false;
  /** @type {Map<number, PointerEvent>} */
  #pointers = new Map();

  /** @param {HTMLElement} element */
  constructor(element) {
    element.onpointerdown = (event) => {
      element.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, event);
    };
    element.onpointerup = element.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    element.onpointermove = (event) => this.#drag(event);
    element.onkeydown = (event) => this.#press(event);
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.#magnify(KEY_ZOOM ** -clamp(event.deltaY / 100, -1, 1));
    }, { passive: false });
  }

  /** @returns {Quat} the camera's orientation in the world; it looks along its -z */
  get orientation() {
    return lookingFrom(this.yaw, this.pitch);
  }

  /** @param {number} seconds since the last frame */
  advance(seconds) {
    if (this.spinning && this.#pointers.size === 0) this.#turn(SPIN_RAD_PER_S * seconds, 0);
  }

  reset() {
    Object.assign(this, HOME);
  }

  /** @type {(yaw: number, pitch: number) => void} */
  #turn(yaw, pitch) {
    this.yaw += yaw;
    this.pitch = clamp(this.pitch + pitch, -1.5, 1.5);
  }

  /** @param {number} factor */
  #magnify(factor) {
    this.zoom = clamp(this.zoom * factor, 0.25, 8);
  }

  /** @param {PointerEvent} now */
  #drag(now) {
    const before = this.#pointers.get(now.pointerId);
    if (!before) return;
    this.#pointers.set(now.pointerId, now);
    const other = [...this.#pointers.values()].find((p) => p !== now);
    if (other) {
      /** @type {(p: PointerEvent) => number} */
      const spread = (p) => 1 + Math.hypot(p.clientX - other.clientX, p.clientY - other.clientY);
      this.#magnify(spread(now) / spread(before));
    } else {
      this.#turn((before.clientX - now.clientX) * DRAG_RAD_PER_PX, (now.clientY - before.clientY) * DRAG_RAD_PER_PX);
    }
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    switch (event.key) {
      case "ArrowLeft": this.#turn(-KEY_RAD, 0); break;
      case "ArrowRight": this.#turn(KEY_RAD, 0); break;
      case "ArrowUp": this.#turn(0, KEY_RAD); break;
      case "ArrowDown": this.#turn(0, -KEY_RAD); break;
      case "+": case "=": this.#magnify(KEY_ZOOM); break;
      case "-": this.#magnify(1 / KEY_ZOOM); break;
      case "Home": this.reset(); break;
      default: return;
    }
    event.preventDefault();
  }
}
