// From a headset's measurements to each eye's frustum. docs/vr.md has the formulas.

import { DEGREE } from "../math.js";

/** @import {Settings} from "./settings.js" */

/**
 * An eye is offsetM to the right of the head. Its frustum is given by the
 * tangents of its edges. Its lens is centred lensMM right of the middle of the panel.
 * @typedef {{offsetM: number, left: number, right: number, up: number, lensMM: number}} Eye
 */

/** How much of a monitor's picture is seen from top to bottom. */
const MONITOR_FIELD_RAD = 65 * DEGREE;

/**
 * A thin lens of focal length f, at d from the panel and e from the eye, shows
 * the panel M = f / (f − d) times larger, at D = M d + e from the eye. A point x
 * from the lens's axis is then seen, by an eye that is s from that axis, at the
 * tangent (M x − s) / D. Multiplied through by f − d, this holds at f = d too.
 * @type {(settings: Settings) => Eye[]} the left eye and the right
 */
export function headsetEyes(settings) {
  const { focalMM: f, lensToPanelMM: d, eyeToLensMM: e, eyesMM, lensesMM, panelWidthMM, panelHeightMM } = settings;
  /** @type {(x: number, s: number) => number} */
  const tangent = (x, s) => (f * x - (f - d) * s) / (f * d + (f - d) * e);
  return [-1, 1].map((side) => {
    const [lensMM, eyeMM] = [(side * lensesMM) / 2, (side * eyesMM) / 2];
    const leftEdgeMM = ((side - 1) * panelWidthMM) / 4;
    return {
      offsetM: eyeMM / 1000,
      left: tangent(leftEdgeMM - lensMM, eyeMM - lensMM),
      right: tangent(leftEdgeMM + panelWidthMM / 2 - lensMM, eyeMM - lensMM),
      up: tangent(panelHeightMM / 2, 0),
      lensMM,
    };
  });
}

/** @type {(aspect: number) => Eye[]} one eye, for a picture that much wider than high */
export function monitorEyes(aspect) {
  const up = Math.tan(MONITOR_FIELD_RAD / 2);
  return [{ offsetM: 0, left: -up * aspect, right: up * aspect, up, lensMM: 0 }];
}
