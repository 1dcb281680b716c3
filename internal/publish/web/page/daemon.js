// The pages' side of the daemon: poses from /ws, the rest from /status, and
// commands. Both feeds come back by themselves.

/** @import {Pose, Quat, Vec} from "./math.js" */

/**
 * @typedef {Pose & {velocity: Vec, angular_velocity: Vec}} Motion
 * @typedef {Motion & {t: number, board: string, state: string, session: number, predict: number,
 *   view: Motion & {acceleration: Vec, angular_acceleration: Vec, recenters: number},
 *   uncertainty: {position: Vec, orientation: Vec}}} Sample
 * @typedef {{fault: string, problem: string, advice: string}} Finding
 * @typedef {{visibility: number, lit: boolean, angles: [number, number]}} Diode
 * @typedef {{index: number, id: string, mode: string, in_view: boolean, sweep_rate: number,
 *   pose: Pose | null, diodes: Diode[]}} Station
 * @typedef {{homography: Pose, fused: Pose, iterations: number, residual: number}} Frame
 * @typedef {{name: string, port: string, profile: string, state: string, reason: Finding | null,
 *   settled: boolean, jumps: number, findings: Finding[], hints: Finding[], diodes: Vec[],
 *   mount: Vec, mount_orientation: Quat, stations: Station[], frame: Frame | null, hypotheses: number,
 *   poses: number, imu_rate: number, residual: number, latency: {median: number, p99: number}}} Board
 * @typedef {{origin: Pose, recenters: number, recentered: boolean, floor: boolean}} View
 * @typedef {{name: string, link: "udp" | "listens" | "dials", peers: number, sent: number, failed: number}} Output
 * @typedef {{version: string, boards: Board[], view: View, outputs: Output[]}} Status
 */

const STATUS_MS = 66;
const RETRY_MS = 1000;
/** The daemon speaks five times a second, so this much silence is a dead link. */
const SILENCE_MS = 4000;

/** @type {(ms: number) => Promise<void>} */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Calls onSample with each pose, and with null when the connection ends.
 * @param {number} posesPerS for each board, or 0 for all
 * @param {(sample: Sample | null) => void} onSample
 */
export function followPoses(posesPerS, onSample) {
  const url = new URL(`ws?rate=${posesPerS}`, location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url);
  let heard = true; // A page that is still starting up may be slow to connect.
  const watchdog = setInterval(() => (heard ? (heard = false) : retry()), SILENCE_MS);
  function retry() {
    clearInterval(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    onSample(null);
    setTimeout(followPoses, RETRY_MS, posesPerS, onSample);
  }
  socket.onclose = retry;
  socket.onmessage = (event) => {
    heard = true;
    onSample(JSON.parse(event.data));
  };
}

/**
 * Calls onStatus with each report, or null if there was none, while the page is visible.
 * @param {(status: Status | null) => void} onStatus
 * @param {() => boolean} hurried whether every frame needs a fresh one
 * @param {number} patienceMs how long an answer may take
 */
export async function followStatus(onStatus, hurried = () => false, patienceMs = SILENCE_MS) {
  for (;;) {
    /** @type {Status | null} */
    const status = await fetch(hurried() ? "status?fresh" : "status", { signal: AbortSignal.timeout(patienceMs) })
      .then((response) => response.json())
      .catch(() => null);
    onStatus(status);
    if (!status || !hurried()) await sleep(status ? STATUS_MS : RETRY_MS);
    await new Promise(requestAnimationFrame); // Hidden pages get no frames.
  }
}

/**
 * Sends a command. The refusal is empty if it was carried out.
 * @param {string} route
 * @param {string} token
 * @param {(response: Response) => Promise<Record<string, unknown>>} read takes the answer
 * @param {string} method
 * @returns {Promise<{needsToken: boolean, refusal: string, answer: Record<string, unknown>}>}
 */
export async function command(route, token, read = (response) => response.json(), method = "POST") {
  try {
    const response = await fetch(route, { method, headers: token ? { Authorization: `Bearer ${token}` } : {} });
    if (response.ok) return { needsToken: false, refusal: "", answer: await read(response) };
    const refusal = (await response.text()).trim() || response.statusText;
    return { needsToken: response.status === 401, refusal, answer: {} };
  } catch {
    return { needsToken: false, refusal: "The daemon cannot be reached", answer: {} };
  }
}
