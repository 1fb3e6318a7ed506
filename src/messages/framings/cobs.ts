import { bytesOf, type Framing, maxLengthOf } from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { endedBy, type FramingOptions, traits } from "./scanning.js";

const ACTION = "make a cobs framing";
/** The code of a block of 254 bytes, the only kind that no zero follows. */
const FULL_BLOCK = 0xff;

/**
 * The payloads of COBS packets (not COBS/R), each ended by a zero. A packet whose last block runs past its end is a
 * fragment, and extra zeros are skipped. No zero is sent before a packet. An empty block after a final full one of
 * 254 bytes is accepted, but not sent.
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
