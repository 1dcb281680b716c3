// Wires the daemon's two feeds to the page.

import { followPoses, followStatus } from "./daemon.js";
import { find, mirror, onKey, setText, write } from "./dom.js";
import { Orbit } from "./orbit.js";
import { showOutputs } from "./outputs.js";
import { showPlots } from "./plots.js";
import { showFrame, showNumbers, showState } from "./readouts.js";
import { NO_STREAM, OFFLINE, hasOrientation } from "./report.js";
import { Closeup, Room } from "./scene.js";
import { Setup, accepted } from "./setup.js";
import { showStations } from "./stations.js";
import { Track } from "./track.js";

/** @import {Status} from "./daemon.js" */

const POSES_PER_S = 60;
const TOAST_MS = 4000;

/** @type {Map<string, Track>} by board name, in the daemon's order */
let tracks = new Map();
let chosenIndex = 0;
let streaming = true;
let recording = false;
const chosen = () => [...tracks.values()][chosenIndex];

const room = new Room(find("#room", HTMLCanvasElement));
const closeup = new Closeup(find("#closeup", HTMLCanvasElement));
const orbit = new Orbit(room.canvas);
const [recenterButton, levelButton, floorButton, forgetButton, recordButton] =
  ["#recenter", "#level", "#floor", "#forget", "#record"].map((id) => find(id, HTMLButtonElement));

/** @param {Status | null} status */
function showStatus(status) {
  const states = status?.boards.map((board) => board.state) ?? [];
  recenterButton.disabled = levelButton.disabled = !hasOrientation(states[chosenIndex]);
  floorButton.disabled = !states.includes("tracking");
  forgetButton.disabled = !status;
  recordButton.disabled = !status || recording;
  if (!status) {
    showState("offline", OFFLINE);
    return;
  }
  tracks = new Map(status.boards.map(({ name }) => [name, tracks.get(name) ?? new Track()]));
  for (const board of status.boards) tracks.get(board.name)?.addStatus(board, performance.now() / 1000);
  chosenIndex = Math.min(chosenIndex, tracks.size - 1);
  mirror(find("#boards", HTMLElement), status.boards, boardButton, (button, { name }, i) => {
    write(button, name);
    button.ariaPressed = String(i === chosenIndex);
  });

  const board = status.boards[chosenIndex];
  if (streaming) showState(board.state, board.reason);
  else showState("offline", NO_STREAM);
  setText("#version", `trackd ${status.version}`);
  find("#vr", HTMLAnchorElement).search = chosenIndex > 0 ? String(new URLSearchParams({ board: board.name })) : "";
  room.view = status.view;
  showFrame(status.view);
  showOutputs(status.outputs, streaming, performance.now() / 1000);
  showStations(board.stations);
  showNumbers(chosen());
  showPlots(chosen().readings);
}

/** @param {number} index */
function boardButton(index) {
  const button = document.createElement("button");
  button.onclick = () => (chosenIndex = index);
  return button;
}

/** @type {(nowMs: number, beforeMs?: number) => void} */
function drawFrame(nowMs, beforeMs = nowMs) {
  const seconds = (nowMs - beforeMs) / 1000;
  orbit.advance(seconds);
  room.draw([...tracks.values()], orbit, seconds);
  closeup.draw(chosen(), seconds);
  requestAnimationFrame((nextMs) => drawFrame(nextMs, nowMs));
}

const orbitButton = find("#orbit", HTMLElement);
orbitButton.onclick = () => {
  orbit.spinning = !orbit.spinning;
  orbitButton.ariaPressed = String(orbit.spinning);
};
find("#reset", HTMLElement).onclick = () => orbit.reset();

let toast = 0;
const setup = new Setup((message) => {
  setText("#toast", message);
  clearTimeout(toast);
  toast = setTimeout(setText, TOAST_MS, "#toast", "");
});
recenterButton.onclick = () => setup.recenter([...tracks.keys()][chosenIndex]);
levelButton.onclick = () => setup.level([...tracks.keys()][chosenIndex]);
floorButton.onclick = () => setup.takeFloor();
forgetButton.onclick = async () => (await accepted(find("#forget-dialog", HTMLDialogElement))) && setup.forget();
recordButton.onclick = async () => {
  recording = recordButton.disabled = true;
  await setup.record([...tracks.keys()][chosenIndex]);
  recording = false;
};
onKey("r", () => recenterButton.click());
onKey("l", () => levelButton.click());

followPoses(POSES_PER_S, (sample) => {
  streaming = sample !== null;
  if (sample) tracks.get(sample.board)?.addSample(sample);
});
followStatus(showStatus);
requestAnimationFrame(drawFrame);
