// The commands that set the room up, and the dialog that asks for a token. The
// token is kept in that dialog's field alone, so it goes when the page does.

import { command } from "./daemon.js";
import { find, quantity, setText } from "./dom.js";
import { DEGREE } from "./math.js";

/** @typedef {Record<string, unknown>} Answer */

const RECORD_S = 30;

/**
 * Shows a dialog, and resolves to whether it was accepted.
 * @type {(dialog: HTMLDialogElement) => Promise<boolean>}
 */
export function accepted(dialog) {
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "ok")));
}

/** Saves text as a compressed file. @type {(text: string, name: string) => Promise<void>} */
async function download(text, name) {
  const packed = await new Response(new Blob([text]).stream().pipeThrough(new CompressionStream("gzip"))).blob();
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(packed), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), RECORD_S * 1000);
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

  /** Downloads the next lines of a board. @param {string} board */
  record(board) {
    const name = `${board}-${new Date().toISOString().replace(/[-:]|\..*/g, "")}.trk.gz`;
    const route = `record?${new URLSearchParams({ board, duration: `${RECORD_S}s` })}`;
    const describe = (/** @type {Answer} */ answer) => (answer.saved ? `Saved ${name}` : `${board} sent nothing`);
    return this.#send(route, describe, async (response) => {
      this.say(`Recording ${board} for ${RECORD_S} s`);
      const text = await response.text();
      const saved = text.includes("\n@");
      if (saved) await download(text, name);
      return { saved };
    }, "GET");
  }

  /**
   * @param {string} route
   * @param {(answer: Answer) => string} describe
   * @param {(response: Response) => Promise<Answer>} [read]
   * @param {string} [method]
   */
  async #send(route, describe, read, method) {
    for (;;) {
      const { needsToken, refusal, answer } = await command(route, this.#token.value, read, method);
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
