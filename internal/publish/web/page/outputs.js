// Where the poses go, and whether anyone takes them.

import { find, fromTemplate, mirror, setText } from "./dom.js";

/** @import {Output} from "./daemon.js" */

const RATE_S = 1;

/** @type {{at: number, outputs: Output[]}[]} the reports of the last second or so */
let history = [];

/**
 * @param {Output[]} outputs the last is the WebSocket
 * @param {boolean} streaming this page is one of the WebSocket's clients
 * @param {number} at seconds, on the page's clock
 */
export function showOutputs(outputs, streaming, at) {
  history = [...history.filter((report, i) => report.at > at - RATE_S || i === history.length - 1), { at, outputs }];
  const [then] = history;
  mirror(find("#outputs", HTMLElement), outputs, () => fromTemplate("#output-template"), (row, output, i) => {
    const before = then.outputs.find(({ name }) => name === output.name) ?? output;
    const [health, detail] = output.link === "udp"
      ? describeDatagrams(output.sent - before.sent, output.failed - before.failed, at - then.at)
      : describePeers(output, streaming && i === outputs.length - 1);
    row.setAttribute("data-health", health);
    setText(".name", output.name, row);
    setText(".detail", detail, row);
  });
}

/** @type {(sent: number, failed: number, seconds: number) => [string, string]} */
function describeDatagrams(sent, failed, seconds) {
  if (failed > 0) return ["bad", "cannot be sent: check the network"];
  if (sent <= 0) return ["idle", "nothing to send"];
  return ["good", `sending ${Number((sent / seconds).toPrecision(2))} a second`];
}

/** @type {(output: Output, mine: boolean) => [string, string]} mine: this page is one of its peers */
function describePeers({ link, peers }, mine) {
  if (link === "dials") return peers > 0 ? ["good", "connected"] : ["bad", "no answer; still dialling"];
  if (mine) return peers > 1 ? ["good", `this page and ${peers - 1} more`] : ["idle", "only this page"];
  return peers > 0 ? ["good", `${peers} connected`] : ["idle", "no one connected"];
}
