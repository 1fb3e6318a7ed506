import { FrameReader } from "../../../src/messages/frame-reader.js";
import { sinkOf } from "../../../src/port/reading/input-sink.js";
import { ReadQueue } from "../../../src/port/reading/read-queue.js";

export const latin1 = (bytes) => Buffer.from(bytes).toString("latin1");
export const bytesOf = (text) => Buffer.from(text, "latin1");
export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** 0xaa, the payload's size, the payload, and a sum. */
export const PACKETS = {
  sync: 0xaa,
  header: 2,
  length: (header) => header[1] + 3,
  check: (frame) => frame.subarray(0, -1).reduce((sum, byte) => sum + byte) % 256 === frame.at(-1),
};

export function packet(...payload) {
  const bytes = [0xaa, payload.length, ...payload];
  return Uint8Array.of(...bytes, bytes.reduce((sum, byte) => sum + byte) % 256);
}

/**
 * The reading that `port.frames` does, with the bytes handed in, as a kernel cannot be told where to cut them or
 * when to see a parity error. `pieces` has every frame and fragment, with its place and its bytes.
 */
export function fed(framing) {
  const pieces = [];
  const dropped = (bytes, error) =>
    pieces.push({ start: reader.input.position - bytes.length, bytes, error });
  const reader = new ReadQueue({ path: "test", receive: () => false, dropped }, 64);
  const sink = sinkOf(reader.input, "test", () => {});
  const frames = new FrameReader(reader, framing, () => {});
  const read = () => {
    do {
      reader.decoder.resume();
      for (let found = frames.nextFrame(); found; found = frames.nextFrame()) pieces.push(found);
    } while (frames.yielding);
  };
  const stream = {
    reader,
    sink,
    pieces,
    read,
    frames: () => pieces.filter((piece) => "frame" in piece).map(({ frame }) => frame),
    errors: () => pieces.flatMap(({ error }) => error?.code ?? []),
    feed(data) {
      sink.data(typeof data === "string" ? bytesOf(data) : Uint8Array.from(data));
      read();
      return stream;
    },
    end() {
      reader.decoder.finalSilence = Number.POSITIVE_INFINITY;
      reader.finish(new Error("the end"));
      read();
      return stream;
    },
  };
  return stream;
}

/** Gathers a port's `fragment` events. */
export function fragmentsOf(port) {
  const fragments = [];
  port.addEventListener("fragment", ({ bytes, error }) => fragments.push({ bytes, error }));
  return fragments;
}
