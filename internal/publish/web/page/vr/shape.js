// Fits the stereo picture to the window. It is drawn in the panel's millimetres,
// so in a window of another shape it would be stretched.

import { setText } from "../dom.js";

/** @import {Trouble} from "../report.js" */
/** @import {Settings} from "./settings.js" */

/** A stretch of less than this is within what a ruler gives for the panel. */
const TOLERANCE = 0.02;

const IN_A_WINDOW = {
  problem: "This window is not the shape of the headset's panel.",
  advice: "Move it to the headset's display and press F, or press M for a monitor.",
};
const ON_ANOTHER_SCREEN = {
  problem: "This screen is not the shape of the headset's panel, so the picture is stretched.",
  advice: "Set the panel's width and height with S, or press M for a monitor.",
};

const fullScreen = matchMedia("(display-mode: fullscreen)");

/**
 * Gives the canvas the panel's shape, and says what is wrong if the window has another.
 * A full screen is taken to be the panel, whose pixels need not be square, and is filled.
 * @type {(canvas: HTMLCanvasElement, settings: Settings) => Trouble | null}
 */
export function fitShape(canvas, { stereo, panelWidthMM, panelHeightMM }) {
  const shape = panelWidthMM / panelHeightMM;
  const misfit = stereo && Math.abs(Math.log(innerWidth / innerHeight / shape)) > TOLERANCE;
  const windowed = !document.fullscreenElement && !fullScreen.matches;
  canvas.classList.toggle("framed", misfit && windowed);
  canvas.style.setProperty("--shape", String(shape));
  const trouble = misfit ? (windowed ? IN_A_WINDOW : ON_ANOTHER_SCREEN) : null;
  setText("#misfit", trouble ? `${trouble.problem} ${trouble.advice}` : "");
  return trouble;
}
