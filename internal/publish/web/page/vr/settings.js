// The settings, their form, and their place in the browser's storage. The form
// in vr.html holds the defaults, the limits and the steps.

import { find } from "../dom.js";
import { clamp } from "../math.js";

/**
 * @typedef {{stereo: boolean, grid: boolean, eyesMM: number, lensesMM: number, focalMM: number, lensToPanelMM: number,
 *   eyeToLensMM: number, k1: number, k2: number, panelWidthMM: number, panelHeightMM: number, displayLagMS: number,
 *   eyeHeightM: number}} Settings
 */

const STORAGE_KEY = "trackd.vr";
const VERSION = 1;
/** With Shift, a key changes a setting by this share of its step. */
const FINE = 0.1;

/** @type {(input: HTMLInputElement) => boolean | number} */
const read = (input) => (input.type === "checkbox" ? input.checked : input.valueAsNumber);

/** @returns {Record<string, unknown>} */
function stored() {
  try {
    const value = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "{}");
    return value?.constructor === Object ? value : {};
  } catch {
    return {}; // Storage is switched off, or holds something else.
  }
}

/** Whether the stored settings are a newer trackd's. Their keys may mean other things, so they are left alone. */
export const storedAreNewer = () => Number(stored().version) > VERSION;

/** @param {Settings} settings */
function store(settings) {
  if (storedAreNewer()) return;
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...stored(), version: VERSION, ...settings }));
  } catch {
    // The settings then last as long as the page.
  }
}

/**
 * Gives a field a value within its limits, as if it had been typed.
 * @type {(input: HTMLInputElement, value: number) => void}
 */
export function enter(input, value) {
  input.valueAsNumber = Number(clamp(value, Number(input.min), Number(input.max)).toFixed(6));
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

/**
 * Changes a field by a step that shows. The browser's own steps would also refuse the values between them.
 * @type {(input: HTMLInputElement, direction: number, fine: boolean) => void}
 */
export function nudge(input, direction, fine) {
  const from = Number.isFinite(input.valueAsNumber) ? input.valueAsNumber : Number(input.defaultValue);
  enter(input, from + direction * Number(input.dataset.step) * (fine ? FINE : 1));
}

/**
 * Returns the settings, which follow the form from now on. A value that its field
 * refuses, whether typed or stored, leaves the last good one in force.
 * @returns {Settings}
 */
export function followSettings() {
  const form = find("#settings form", HTMLFormElement);
  const inputs = [...form.querySelectorAll("input")];
  const settings = /** @type {Settings} */ ({});
  const valid = () => inputs.filter((i) => i.validity.valid).map((i) => [i.name, read(i)]);
  const take = () => Object.assign(settings, Object.fromEntries(valid()));
  take();

  const saved = storedAreNewer() ? {} : stored();
  for (const input of inputs.filter((i) => typeof saved[i.name] === typeof read(i))) {
    if (input.type === "checkbox") input.checked = Boolean(saved[input.name]);
    else input.value = String(saved[input.name]);
    if (!input.validity.valid) input.value = input.defaultValue;
  }
  take();

  form.oninput = () => store(take());
  form.onkeydown = (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction || !(event.target instanceof HTMLInputElement) || !event.target.dataset.step) return;
    event.preventDefault();
    nudge(event.target, direction, event.shiftKey);
  };
  find("#defaults", HTMLElement).onclick = () => {
    form.reset();
    store(take());
  };
  return settings;
}
