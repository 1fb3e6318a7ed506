import { TermiosError } from "../base/error.js";
import { printable } from "../base/text.js";
import type { DecodedFrame, FrameReader } from "../port/for-messages.js";

const MOST_FRAMES = 1024;
const MOST_BYTES = 1024 * 1024;

/** The frames that no request has claimed and no loop has taken. The oldest give way, and are reported. */
export class Unclaimed<Frame> {
  readonly #reader: FrameReader<Frame>;
  readonly #cuts: DecodedFrame<Frame>[] = [];
  #bytes = 0;
  #change: PromiseWithResolvers<void> | undefined;
  #overflow: TermiosError | undefined;

  constructor(reader: FrameReader<Frame>) {
    this.#reader = reader;
  }

  /** Keeps the order of the stream, also for frames that a failed `collect` hands back. */
  add(cut: DecodedFrame<Frame>): void {
    const cuts = this.#cuts;
    cuts.splice(cuts.findLastIndex(({ start }) => start < cut.start) + 1, 0, cut);
    this.#bytes += cut.bytes?.length ?? 0;
    while (cuts.length > MOST_FRAMES || (cuts.length > 1 && this.#bytes > MOST_BYTES)) this.#dropOldest();
    this.wake();
  }

  take(): DecodedFrame<Frame> | undefined {
    const cut = this.#cuts.shift();
    this.#bytes -= cut?.bytes?.length ?? 0;
    return cut;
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
