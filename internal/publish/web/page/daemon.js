// The page's side of the daemon: poses from /ws, the rest from /status, and
// recentring. Both feeds come back by themselves.

/** @import {Pose, Vec} from "./math.js" */

/**
 * @typedef {Pose & {t: number, board: string, state: string, session: number, view: Pose,
 *   uncertainty: {position: Vec, orientation: Vec}}} Sample
 * @typedef {{fault: string, problem: string, advice: string}} Finding
 * @typedef {{visibility: number, lit: boolean, angles: [number, number]}} Diode
 * @typedef {{index: number, id: string, mode: string, in_view: boolean, sweep_rate: number,
 *   pose: Pose | null, diodes: Diode[]}} Station
 * @typedef {{homography: Pose, fused: Pose, iterations: number, residual: number}} Frame
 * @typedef {{name: string, port: string, profile: string, state: string, reason: Finding | null,
 *   findings: Finding[], diodes: Vec[], stations: Station[], frame: Frame | null, hypotheses: number,
 *   poses: number, imu_rate: number, residual: number, latency: {median: number, p99: number}}} Board
 * @typedef {{version: string, boards: Board[]}} Status
 */

const POSES_PER_S = 60;
const STATUS_MS = 66;
const RETRY_MS = 1000;
/** The daemon speaks five times a second, so this much silence is a dead link. */
const SILENCE_MS = 4000;

/** @type {(ms: number) => Promise<void>} */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Calls onSample with each pose, and with null when the connection ends.
 * @param {(sample: Sample | null) => void} onSample
 */
export function followPoses(onSample) {
  const url = new URL(`ws?rate=${POSES_PER_S}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let watchdog = setTimeout(retry, SILENCE_MS);
  function retry() {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    onSample(null);
    setTimeout(followPoses, RETRY_MS, onSample);
  }
  socket.onclose = retry;
  socket.onmessage = (event) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(retry, SILENCE_MS);
    onSample(JSON.parse(event.data));
  };
}

/**
 * Calls onStatus with each report, or null if there was none, while the page is visible.
 * @param {(status: Status | null) => void} onStatus
 */
export async function followStatus(onStatus) {
  for (;;) {
    /** @type {Status | null} */
    const status = await fetch("status", { signal: AbortSignal.timeout(SILENCE_MS) })
      .then((response) => response.json())
      .catch(() => null);
    onStatus(status);
    await sleep(status ? STATUS_MS : RETRY_MS);
    await new Promise(requestAnimationFrame); // Hidden pages get no frames.
  }
}

/**
 * @param {string} board
 * @param {string} token
 * @returns {Promise<{needsToken: boolean, message: string}>}
 */
export async function recenter(board, token) {
  try {
    const response = await fetch(`recenter?${new URLSearchParams({ board })}`, {
      method: "POST",
      headers: token ? { Authorization: `Bearer ${token}` } : {},
    });
    return { needsToken: response.status === 401, message: response.ok ? `Recentred on ${board}` : await response.text() };
  } catch {
    return { needsToken: false, message: "The daemon cannot be reached" };
  }
}
