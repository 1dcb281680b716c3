// The page's words and numbers.

import { find, mirror, quantity, setText, write } from "./dom.js";
import { DEGREE, angleOf, angles } from "./math.js";
import { hasOrientation, hasPosition } from "./track.js";

/** @import {Finding} from "./daemon.js" */
/** @import {Track} from "./track.js" */

/** @type {(state: string, reason: Omit<Finding, "fault"> | null) => void} */
export function showState(state, reason) {
  document.body.dataset.state = state;
  document.title = `trackd · ${state}`;
  setText("#state", state);
  find("#reason", HTMLElement).hidden = !reason;
  setText("#reason-text", reason?.problem ?? "");
  setText("#reason-advice", reason?.advice ?? "");
}

/** @param {Track} track */
export function showNumbers({ sample, board, boardFromGhost: ghost }) {
  if (!board) return;
  setText("#source", [board.name, board.port, board.profile].filter((text, i, all) => text && all.indexOf(text) === i).join(" · "));
  setText("#hypotheses", String(board.hypotheses));
  const findings = board.findings.filter((finding) => finding.fault !== board.reason?.fault);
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
  setText("#solver", board.frame && placed ? `${board.frame.iterations} iterations · ${board.frame.residual.toExponential(1)}` : "–");
}
