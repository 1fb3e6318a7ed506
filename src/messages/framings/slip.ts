import { bytesOf, type Framing, maxLengthOf } from "../../port/for-messages.js";
import { checkKeys } from "../argument-checks.js";
import { endedBy, type FramingOptions, traits } from "./scanning.js";

const ACTION = "make a slip framing";
const END = 0xc0;
const ESC = 0xdb;
const ESC_END = 0xdc;
const ESC_ESC = 0xdd;

/**
 * The payloads of SLIP packets (RFC 1055). One with a bad escape is a fragment, and empty ones are skipped. An END
 * byte is also sent before each packet, so that the receiver drops earlier noise.
 */
export function slip(options: FramingOptions = {}): Required<Framing<Uint8Array<ArrayBuffer>>> {
  checkKeys(ACTION, options, ["maxLength"]);
  const framing = { maxLength: maxLengthOf(options, ACTION), decode: endedBy(END, unpack), encode };
  traits.set(framing, { unmarked: true });
  return framing;
}

function unpack(body: Uint8Array): Uint8Array<ArrayBuffer> | undefined {
  const payload = new Uint8Array(body.length);
  let length = 0;
  for (let at = 0; at < body.length; at++) {
    let byte = body[at] as number;
    if (byte === ESC) {
      const code = body[++at];
      if (code !== ESC_END && code !== ESC_ESC) return undefined;
      byte = code === ESC_END ? END : ESC;
    }
    payload[length++] = byte;
  }
  return length === body.length ? payload : payload.slice(0, length);
}

function encode(message: string | Uint8Array): Uint8Array {
  const payload = bytesOf(message, "encode", "message");
  const packet = new Uint8Array(2 * payload.length + 2);
  let length = 0;
  packet[length++] = END;
  for (const byte of payload) {
    if (byte === END || byte === ESC) packet[length++] = ESC;
    packet[length++] = byte === END ? ESC_END : byte === ESC ? ESC_ESC : byte;
  }
  packet[length++] = END;
  return packet.slice(0, length);
}
