import { invalidOptions } from "../base/arguments.js";
import { show } from "../base/text.js";

/** Text, which is sent as UTF-8, or bytes, or a list of byte values. */
type WriteData = string | ArrayBufferView | ArrayBuffer | readonly number[];

/** The bytes to send, which may be a view of the caller's own. */
export function bytesOf(data: WriteData, action = "write", key = "data"): Uint8Array {
  if (data instanceof Uint8Array && data.length > 0) return data;
  if (typeof data === "string") return Buffer.from(data);
  const refuse = (message: string): Error => invalidOptions(action, { key, message });
  const buffer = ArrayBuffer.isView(data) ? data.buffer : data;
  if (buffer instanceof ArrayBuffer && buffer.detached) throw refuse("its ArrayBuffer is detached.");
  if (ArrayBuffer.isView(data)) return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  if (!Array.isArray(data))
    throw refuse(`${show(data)} is not allowed; use a string, a Uint8Array or a list of byte values.`);
  const bad = data.findIndex((value) => typeof value !== "number" || (value & 0xff) !== value);
  if (bad < 0) return Uint8Array.from(data);
  throw refuse(`${show(data[bad])}, at index ${bad}, is not a byte; use integers from 0 to 255.`);
}
