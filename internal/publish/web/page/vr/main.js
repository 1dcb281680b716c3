// Wires the daemon's feeds, the controls and the renderer together.

import { followPoses, followStatus } from "../daemon.js";
import { find, fitPixels, onKey, setText } from "../dom.js";
import { clamp } from "../math.js";
import { Setup } from "../setup.js";
import { Notice } from "./notice.js";
import { FrameClock } from "./predict.js";
import { Renderer } from "./renderer.js";
import { sceneOf } from "./scene.js";
import { followSettings, storedAreNewer } from "./settings.js";
import { fitShape } from "./shape.js";
import { Tracking } from "./tracking.js";
import { Tuner } from "./tuner.js";

/** @import {Trouble} from "../report.js" */

/** How long the picture takes to fade out, and to come back. */
const [FADE_OUT_S, FADE_IN_S] = [0.7, 0.35];
/** How long the buttons stay after the pointer has moved. */
const CONTROLS_MS = 3000;
/**
 * With no graphics card a frame can take seconds, and each step of a request waits behind one.
 * So the feeds get a start, and time.
 */
const [CONNECT_MS, STATUS_PATIENCE_MS] = [250, 30_000];

const FLOOR_GUESSED = {
  problem: "The floor's height is a guess.",
  advice: "Lay the board on the floor and choose Take the floor. R recentres.",
};
const SETTINGS_NEWER = {
  problem: "This browser's settings are from a newer trackd, and are left as they are.",
  advice: "Changes last only as long as this page. Upgrade trackd to use them.",
};

const canvas = find("#view", HTMLCanvasElement);
const settings = followSettings();
const tracking = new Tracking(new URLSearchParams(location.search).get("board"));
const tuner = new Tuner();
const notice = new Notice();
const setup = new Setup((message) => notice.say(message));
const clock = new FrameClock();
const plain = { alpha: false, antialias: false, depth: false };
const gl = canvas.getContext("webgl2", { ...plain, powerPreference: "high-performance" });
/** @type {Renderer | null} null while the browser has taken the graphics card away */
let renderer = gl && new Renderer(gl);
let clarity = 0;
let adjusting = false;
const settingsAreNewer = storedAreNewer();
/** @type {Set<Trouble>} */
const mentioned = new Set();

/** @param {number} nowMs */
function drawFrame(nowMs) {
  requestAnimationFrame(drawFrame);
  const seconds = nowMs / 1000;
  const { elapsedS, periodS } = clock.tick(seconds);
  // What is drawn now goes to the display at the start of the next frame.
  const sight = tracking.sight(seconds + periodS + settings.displayLagMS / 1000, settings.eyeHeightM);
  clarity = clamp(sight.clarity, clarity - elapsedS / FADE_OUT_S, clarity + elapsedS / FADE_IN_S);
  mention(fitShape(canvas, settings));
  mention(settingsAreNewer ? SETTINGS_NEWER : null);
  mention(clarity === 1 && !sight.trouble && !tracking.status?.view.floor ? FLOOR_GUESSED : null);
  showSettings();
  notice.advance(tuner.words, sight.trouble, sight.clarity, elapsedS);
  fitPixels(canvas);
  const drawn = { ...settings, grid: settings.grid || tuner.needsGrid };
  renderer?.draw({ scene: sceneOf(sight, seconds), head: sight.head, seconds, clarity, notice, settings: drawn });
}

/**
 * Says something once, when the sign is free.
 * @param {Trouble | null} words
 */
function mention(words) {
  if (!words || mentioned.has(words) || notice.busy || tuner.active) return;
  mentioned.add(words);
  notice.say(words.problem, words.advice);
}

/** In stereo the form would cover one eye, so the tuner takes its place. */
function showSettings() {
  tuner.active = adjusting && settings.stereo;
  find("#settings", HTMLElement).hidden = !adjusting || settings.stereo;
}

/** @type {(selector: string, key: string, action: (button: HTMLElement) => void) => void} */
function control(selector, key, action) {
  const button = find(selector, HTMLElement);
  button.onclick = () => action(button);
  onKey(key, () => button.click());
}

function toggleFullScreen() {
  const page = document.documentElement;
  const change = document.fullscreenElement ? document.exitFullscreen() : page.requestFullscreen?.();
  change?.catch(() => notice.say("The browser refused full screen.", "Try F11."));
}

control("#full-screen", "f", toggleFullScreen);
control("#recenter", "r", () => tracking.head && setup.recenter(tracking.head.name));
control("#level", "l", () => tracking.head && setup.level(tracking.head.name));
control("#mode", "m", () => find("[name=stereo]", HTMLElement).click());
control("#raw", "h", (button) => {
  tracking.raw = !tracking.raw;
  button.ariaPressed = String(tracking.raw);
  if (tracking.raw) notice.say("Raw homography", "Each frame alone: no IMU, filter or prediction. H goes back.");
  else notice.say("Fused pose");
});
control("#adjust", "s", (button) => {
  adjusting = !adjusting;
  button.ariaExpanded = String(adjusting);
  showSettings();
});
find("#floor", HTMLElement).onclick = () => setup.takeFloor();
canvas.ondblclick = toggleFullScreen;

// A wearer touches no key, and the system would soon blank the display.
/** @type {Promise<WakeLockSentinel | void> | undefined} */
let awake;
document.onfullscreenchange = () => {
  awake?.then((lock) => lock?.release());
  awake = document.fullscreenElement ? navigator.wakeLock?.request().catch(() => undefined) : undefined;
};

let idle = 0;
function showControls() {
  document.body.classList.remove("idle");
  clearTimeout(idle);
  idle = setTimeout(() => document.body.classList.add("idle"), CONTROLS_MS);
}
document.onpointermove = document.onpointerdown = showControls;
showControls();

canvas.addEventListener("webglcontextlost", (event) => {
  event.preventDefault(); // This asks for it back.
  renderer = null;
});
canvas.addEventListener("webglcontextrestored", () => (renderer = gl && new Renderer(gl)));

if (gl) {
  followPoses(0, (sample) => tracking.addSample(sample, performance.now() / 1000));
  followStatus((status) => tracking.addStatus(status), () => tracking.raw, STATUS_PATIENCE_MS);
  setTimeout(() => requestAnimationFrame(drawFrame), CONNECT_MS);
} else {
  setText("#failure", "This page needs WebGL 2. Turn on graphics acceleration in the browser's settings, and reload.");
}
