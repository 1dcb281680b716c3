// The settings, their form, and their place in the browser's storage. The form
// in vr.html holds the defaults and the limits.

import { find } from "../dom.js";

/**
 * @typedef {{stereo: boolean, grid: boolean, eyesMM: number, lensesMM: number, focalMM: number, lensToPanelMM: number,
 *   eyeToLensMM: number, k1: number, k2: number, panelWidthMM: number, panelHeightMM: number, displayLagMS: number,
 *   eyeHeightM: number}} Settings
 */

const STORAGE_KEY = "trackd.vr";
const VERSION = 1;

/** @type {(input: HTMLInputElement) => boolean | number} */
const read = (input) => (input.type === "checkbox" ? input.checked : input.valueAsNumber);

/** @returns {Record<string, unknown>} */
function stored() {
  try {
    return JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "{}") ?? {};
  } catch {
    return {}; // Storage is switched off, or holds something else.
  }
}

/** @param {Settings} settings */
function store(settings) {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...stored(), version: VERSION, ...settings }));
  } catch {
    // The settings then last as long as the page.
  }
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

  const saved = stored();
  for (const input of inputs.filter((i) => typeof saved[i.name] === typeof read(i))) {
    if (input.type === "checkbox") input.checked = Boolean(saved[input.name]);
    else input.value = String(saved[input.name]);
    if (!input.validity.valid) input.value = input.defaultValue;
  }
  take();

  form.oninput = () => store(take());
  find("#defaults", HTMLElement).onclick = () => {
    form.reset();
    store(take());
  };
  return settings;
}
