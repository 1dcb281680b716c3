// Decodes the MAVLink on standard input with node-mavlink, which drops a message whose
// checksum is wrong, and prints each message as a line of JSON. A NaN becomes null.

import { MavLinkPacketParser, MavLinkPacketSplitter, common, minimal } from "node-mavlink";

const REGISTRY = { ...minimal.REGISTRY, ...common.REGISTRY };

/** @type {(key: string, value: unknown) => unknown} */
const plain = (_, value) => (typeof value === "bigint" ? Number(value) : value);

for await (const packet of process.stdin.pipe(new MavLinkPacketSplitter()).pipe(new MavLinkPacketParser())) {
  const kind = REGISTRY[packet.header.msgid];
  const { seq, sysid, compid } = packet.header;
  const fields = packet.protocol.data(packet.payload, kind);
  console.log(JSON.stringify({ name: kind.MSG_NAME, seq, sysid, compid, ...fields }, plain));
}
