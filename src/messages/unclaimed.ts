import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import type { DecodedFrame, FrameReader } from "./frame-reader.js";

const MOST_FRAMES = 1024;
const MOST_BYTES = 1024 * 1024;

/** The frames that no request has claimed and no loop has taken. The oldest give way, and are reported. */
export class Unclaimed<Frame> {
  readonly #reader: FrameReader<Frame>;
  readonly #frames: DecodedFrame<Frame>[] = [];
  #bytes = 0;
  #change: PromiseWithResolvers<void> | undefined;
  #overflow: TermiosError | undefined;

  constructor(reader: FrameReader<Frame>) {
    this.#reader = reader;
  }

  /** Keeps the order of the stream, also for frames that a failed `collect` hands back. */
  add(frame: DecodedFrame<Frame>): void {
    const frames = this.#frames;
    frames.splice(frames.findLastIndex(({ start }) => start < frame.start) + 1, 0, frame);
    this.#bytes += frame.bytes.length;
    while (frames.length > MOST_FRAMES || (frames.length > 1 && this.#bytes > MOST_BYTES)) this.#dropOldest();
    this.wake();
  }

  take(): DecodedFrame<Frame> | undefined {
    const frame = this.#frames.shift();
    this.#bytes -= frame?.bytes.length ?? 0;
    return frame;
  }

  /** Resolves at the next `add` or `wake`. */
  changed(): Promise<void> {
    this.#change ??= Promise.withResolvers();
    return this.#change.promise;
  }

  wake(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }

  #dropOldest(): void {
    const { path } = this.#reader;
    this.#overflow ??= new TermiosError(
      "ENOBUFS",
      printable(
        `Dropped a frame from ${path} that no request claimed: more than ${MOST_FRAMES} frames or 1 MiB were waiting. ` +
          "Take them with `for await (const frame of conversation)`.",
      ),
      { path },
    );
    this.#reader.reportFragment(this.take()?.bytes ?? new Uint8Array(0), this.#overflow);
  }
}
