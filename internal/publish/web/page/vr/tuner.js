// The settings for a wearer, who cannot read a form. One at a time is on the
// sign before both eyes, and the arrow keys work it.

import { find } from "../dom.js";
import { enter, nudge } from "./settings.js";

/** @import {Trouble} from "../report.js" */

const KEYS = "← → change it, finely with Shift. Home resets it. ↑ ↓ choose another. S closes; M shows a form.";

export class Tuner {
  /** The tuner has the sign and the keys. */
  active = false;
  #fields = [...find("#settings", HTMLElement).querySelectorAll("input")].filter((input) => input.dataset.step);
  #index = this.#fields.findIndex(({ name }) => name === "k1");

  constructor() {
    addEventListener("keydown", (event) => {
      const plain = !(event.ctrlKey || event.metaKey || event.altKey) && !document.querySelector("dialog:modal");
      const action = this.active && plain ? this.#actionOf(event) : undefined;
      if (!action) return;
      event.preventDefault();
      action();
    });
  }

  /** @returns {Trouble | null} */
  get words() {
    if (!this.active) return null;
    const { labels, value, dataset } = this.#fields[this.#index];
    return { problem: `${labels?.[0].textContent?.trim()}: ${value}`, advice: `${dataset.aim ?? ""}\n${KEYS}` };
  }

  /** Whether the setting in hand is one that is judged by the grid. */
  get needsGrid() {
    return this.active && this.#fields[this.#index].closest("#lenses") !== null;
  }

  /** @type {(event: KeyboardEvent) => (() => void) | undefined} */
  #actionOf({ key, shiftKey }) {
    const [field, count] = [this.#fields[this.#index], this.#fields.length];
    return {
      ArrowLeft: () => nudge(field, -1, shiftKey),
      ArrowRight: () => nudge(field, 1, shiftKey),
      ArrowUp: () => (this.#index = (this.#index + count - 1) % count),
      ArrowDown: () => (this.#index = (this.#index + 1) % count),
      Home: () => enter(field, Number(field.defaultValue)),
    }[key];
  }
}
