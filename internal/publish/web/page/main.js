// Wires the daemon's two feeds to the page.

import { followPoses, followStatus } from "./daemon.js";
import { find, mirror, setText, write } from "./dom.js";
import { Orbit } from "./orbit.js";
import { showPlots } from "./plots.js";
import { showNumbers, showState } from "./readouts.js";
import { offerRecenter } from "./recenter.js";
import { Closeup, Room } from "./scene.js";
import { showStations } from "./stations.js";
import { Track } from "./track.js";

/** @import {Status} from "./daemon.js" */

const OFFLINE = { problem: "The daemon cannot be reached.", advice: "Start trackd; this page will reconnect by itself." };
const NO_STREAM = { problem: "The daemon answers, but sends no poses.", advice: "It may be at its limit of clients; this page keeps trying." };

/** @type {Map<string, Track>} by board name, in the daemon's order */
let tracks = new Map();
let chosenIndex = 0;
let streaming = true;
const chosen = () => [...tracks.values()][chosenIndex];

const room = new Room(find("#room", HTMLCanvasElement));
const closeup = new Closeup(find("#closeup", HTMLCanvasElement));
const orbit = new Orbit(room.canvas);

/** @param {Status | null} status */
function showStatus(status) {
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
offerRecenter(() => chosen()?.board?.name);

followPoses((sample) => {
  streaming = sample !== null;
  if (sample) tracks.get(sample.board)?.addSample(sample);
});
followStatus(showStatus);
requestAnimationFrame(drawFrame);
