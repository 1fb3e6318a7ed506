import { bytesOf, type Framing, maxLengthOf } from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { endedBy, type FramingOptions, traits } from "./scanning.js";

const ACTION = "make a cobs framing";
/** The code of a block of 254 bytes, the only kind that no zero follows. */
const FULL_BLOCK = 0xff;

/**
 * Packets in Consistent Overhead Byte Stuffing, each ended by a zero and given as its decoded payload. A packet
 * whose last block runs past its end is a fragment. Further zeros between packets are left out. A packet is sent
 * with a zero after it only. If its payload ends with a full block of 254 bytes, no empty block is added, but one
 * is accepted. COBS/R is another encoding, which this does not read.
 */
export function cobs(options: FramingOptions = {}): Required<Framing<Uint8Array<ArrayBuffer>>> {
  checkKeys(ACTION, options, ["maxLength"]);
  const framing = { maxLength: maxLengthOf(options, ACTION), decode: endedBy(0, unpack), encode };
  traits.set(framing, { unmarked: true });
  return framing;
}

function unpack(body: Uint8Array): Uint8Array<ArrayBuffer> | undefined {
  const payload = new Uint8Array(body.length);
  let length = 0;
  for (let at = 0; at < body.length; ) {
    const code = body[at] as number;
    const end = at + code;
    if (end > body.length) return undefined;
    for (at++; at < end; at++) payload[length++] = body[at] as number;
    if (code !== FULL_BLOCK && at < body.length) payload[length++] = 0;
  }
  return payload.slice(0, length);
}

function encode(message: string | Uint8Array): Uint8Array {
  const payload = bytesOf(message, "encode", "message");
  const packet = new Uint8Array(payload.length + Math.floor(payload.length / (FULL_BLOCK - 1)) + 2);
  let codeAt = 0;
  let length = 1;
  const endBlock = (): void => {
    packet[codeAt] = length - codeAt;
    codeAt = length++;
  };
  for (const byte of payload) {
    if (length - codeAt === FULL_BLOCK) endBlock();
    if (byte === 0) endBlock();
    else packet[length++] = byte;
  }
  // The code of the block that this opens stays 0, and so ends the packet.
  endBlock();
  return packet.slice(0, length);
}
