// Words for the wearer. They are painted on a sign that floats before both eyes,
// since text on the page would reach only one, and bent by its lens.

import { colors, setText } from "../dom.js";
import { clamp } from "../math.js";

/** @import {Trouble} from "../report.js" */

const [WIDTH_PX, HEIGHT_PX, MARGIN_PX] = [1024, 512, 44];
const MESSAGE_S = 5;
/** Trouble that passes sooner than this is not worth a sign. */
const PATIENCE_S = 0.3;
/** Trouble that leaves the picture clear is shown for this long. */
const REMINDER_S = 8;
const FADE_S = 0.25;

export class Notice {
  canvas = Object.assign(document.createElement("canvas"), { width: WIDTH_PX, height: HEIGHT_PX });
  /** What is on the canvas. */
  text = "";
  opacity = 0;
  #message = { problem: "", advice: "" };
  #messageLeftS = 0;
  #troubledS = 0;

  /** @type {(title: string, detail?: string) => void} */
  say(title, detail = "") {
    this.#message = { problem: title, advice: detail };
    this.#messageLeftS = MESSAGE_S;
  }

  /** Whether a message is still on show. */
  get busy() {
    return this.#messageLeftS > 0;
  }

  /**
   * @param {Trouble | null} pinned words that go before all others
   * @param {Trouble | null} trouble
   * @param {number} clarity
   * @param {number} elapsedS
   */
  advance(pinned, trouble, clarity, elapsedS) {
    this.#troubledS = trouble ? this.#troubledS + elapsedS : 0;
    const troubled = this.#troubledS > PATIENCE_S && (clarity < 1 || this.#troubledS < REMINDER_S);
    const shown = pinned ?? (this.busy ? this.#message : troubled && trouble);
    // Of a message and trouble together, each gets its turn sooner.
    this.#messageLeftS -= troubled ? 2 * elapsedS : elapsedS;
    this.opacity = clamp(this.opacity + (shown ? elapsedS : -elapsedS) / FADE_S, 0, 1);
    const text = shown ? `${shown.problem} ${shown.advice}`.trim() : "";
    setText("#notice", text);
    if (shown && text !== this.text) {
      this.text = text;
      this.#paint(shown, shown === trouble ? colors.warn : colors.good);
    }
  }

  /** @type {(words: Trouble, color: string) => void} */
  #paint({ problem, advice }, color) {
    const pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d"));
    const LINE_PX = 54;
    const lines = [
      ...wrap(pen, problem, "600 44px system-ui, sans-serif", color),
      ...advice.split("\n").flatMap((part) => wrap(pen, part, "38px system-ui, sans-serif", colors.text)),
    ].slice(0, (HEIGHT_PX - MARGIN_PX) / LINE_PX);
    const height = lines.length * LINE_PX + MARGIN_PX;
    const width = Math.min(WIDTH_PX, Math.max(0, ...lines.map((line) => line.width)) + 2 * MARGIN_PX);
    const top = (HEIGHT_PX - height) / 2;
    pen.reset();
    pen.fillStyle = `${colors.card}e0`;
    pen.roundRect((WIDTH_PX - width) / 2, top, width, height, 28);
    pen.fill();
    [pen.textAlign, pen.textBaseline] = ["center", "middle"];
    lines.forEach((line, i) => {
      [pen.font, pen.fillStyle] = [line.font, line.color];
      pen.fillText(line.text, WIDTH_PX / 2, top + MARGIN_PX / 2 + (i + 0.5) * LINE_PX, WIDTH_PX - 2 * MARGIN_PX);
    });
  }
}

/**
 * Breaks text into lines that fit the sign.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {string} font
 * @param {string} color
 */
function wrap(pen, text, font, color) {
  pen.font = font;
  /** @type {string[]} */
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && pen.measureText(longer).width <= WIDTH_PX - 2 * MARGIN_PX) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines.map((line) => ({ text: line, font, color, width: pen.measureText(line).width }));
}
