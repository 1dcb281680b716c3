// The commands that set the room up, and the dialog that asks for a token. The
// token is kept in that dialog's field alone, so it goes when the page does.

import { command } from "./daemon.js";
import { find, quantity, setText } from "./dom.js";
import { DEGREE } from "./math.js";

/**
 * Shows a dialog, and resolves to whether it was accepted.
 * @type {(dialog: HTMLDialogElement) => Promise<boolean>}
 */
export function accepted(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "ok")));
}

export class Setup {
  #dialog = find("#token-dialog", HTMLDialogElement);
  #token = find("#token", HTMLInputElement);

  /** @param {(message: string) => void} say tells the user what came of a command */
  constructor(say) {
    this.say = say;
  }

  /** @param {string} board */
  recenter(board) {
    return this.#send(`recenter?${new URLSearchParams({ board })}`, () => `Recentred on ${board}`);
  }

  /** @param {string} board */
  level(board) {
    const tilt = (/** @type {unknown} */ radians) => quantity(Number(radians) / DEGREE, 1, "°");
    const route = `level?${new URLSearchParams({ board })}`;
    return this.#send(route, (answer) => `Levelled ${board} by ${tilt(answer.tilt)}`);
  }

  takeFloor() {
    return this.#send("floor", (answer) => `The floor is where ${answer.board} lies`);
  }

  forget() {
    return this.#send("forget", () => "The room is forgotten");
  }

  /** @type {(route: string, describe: (answer: Record<string, unknown>) => string) => Promise<void>} */
  async #send(route, describe) {
    for (;;) {
      const { needsToken, refusal, answer } = await command(route, this.#token.value);
      if (!needsToken) return this.say(refusal || describe(answer));
      setText("#token-title", this.#token.value ? "That is not this daemon's token" : "This daemon needs its token");
      this.#token.value = "";
      if (!(await accepted(this.#dialog))) {
        this.#token.value = "";
        return undefined;
      }
    }
  }
}
