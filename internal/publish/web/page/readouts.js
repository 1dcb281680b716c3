// The page's words and numbers.

import { find, mirror, quantity, setText, write } from "./dom.js";
import { DEGREE, angleOf, angles } from "./math.js";
import { hasOrientation, hasPosition } from "./report.js";

/** @import {Board, View} from "./daemon.js" */
/** @import {Trouble} from "./report.js" */
/** @import {Track} from "./track.js" */

/** @type {(state: string, reason: Trouble | null) => void} */
export function showState(state, reason) {
  document.body.dataset.state = state;
  document.title = `trackd · ${state}`;
  setText("#state", state);
  find("#reason", HTMLElement).hidden = !reason;
  setText("#reason-text", reason?.problem ?? "");
  setText("#reason-advice", reason?.advice ?? "");
}

/**
 * Says what the pose is measured from.
 * @param {View} view
 */
export function showFrame({ recentered, floor }) {
  const origin = recentered ? "where you recentred" : "the origin";
  setText("#y-name", floor ? "height" : "up");
  const floorless = `The eyes, from ${origin}. The floor is not set: the grid is at up = 0.`;
  setText("#frame", floor ? `The eyes, from the floor under ${origin}.` : floorless);
}

/** @param {Board} board */
function describeWorld({ state, settled, jumps }) {
  if (state === "searching") return "–";
  const jumped = jumps > 0 ? ` · ${jumps} ${jumps === 1 ? "jump" : "jumps"}` : "";
  return (settled ? "settled" : "settling") + jumped;
}

/** @param {Track} track */
export function showNumbers({ sample, board, boardFromGhost: ghost }) {
  if (!board) return;
  setText("#source", [...new Set([board.name, board.port, board.profile])].filter(Boolean).join(" · "));
  setText("#hypotheses", String(board.hypotheses));
  setText("#world", describeWorld(board));
  const findings = [...board.hints, ...board.findings].filter((finding) => finding.fault !== board.reason?.fault);
  mirror(find("#findings", HTMLElement), findings, () => document.createElement("li"), (item, { problem, advice }) => {
    write(item, `${problem} ${advice}`);
  });

  if (!sample) return;
  const [placed, turned] = [hasPosition(sample.state), hasOrientation(sample.state)];
  sample.view.position.forEach((metres, i) => setText(["#x", "#y", "#z"][i], quantity(placed ? metres : NaN, 3, " m")));
  angles(sample.view.orientation).forEach((radians, i) => {
    setText(["#yaw", "#pitch", "#roll"][i], quantity(turned ? radians / DEGREE : NaN, 1, "°"));
  });

  /** @type {(metres: number, radians: number) => string} */
  const offset = (metres, radians) => `${quantity(1e3 * metres, 1, " mm")} · ${quantity(radians / DEGREE, 2, "°")}`;
  const { position, orientation } = sample.uncertainty;
  setText("#uncertainty", placed ? offset(Math.hypot(...position), Math.hypot(...orientation)) : "–");
  setText("#ghost-gap", ghost ? offset(Math.hypot(...ghost.position), angleOf(ghost.orientation)) : "–");
  // A residual is in tangents, which near a station's axis are radians.
  const frame = placed && board.frame;
  const steps = frame && `${frame.iterations} ${frame.iterations === 1 ? "step" : "steps"}`;
  setText("#solver", frame ? `${steps} · ${quantity(1e3 * frame.residual, 3, " mrad")}` : "–");
}
