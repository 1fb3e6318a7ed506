import { checkOptions } from "../base/arguments.js";
import { NO_OPTIONS } from "../base/waiting.js";
import { rules } from "../port/for-testing.js";
import { BAUD_RATE } from "./data.js";
import { FarEnd } from "./far-end.js";
import { VirtualPort } from "./port.js";

/** The options of `virtualPair`. */
export interface VirtualPairOptions {
  /** Limits both directions to this rate at 8N1. By default there is no limit. */
  readonly baudRate?: number | undefined;
}

/** Two ports joined by a null-modem cable. What is sent towards an unplugged end is lost, as on a wire. */
export interface VirtualPair extends AsyncDisposable, Disposable {
  /** One end of the cable. */
  readonly a: VirtualPort;
  /** The other end. */
  readonly b: VirtualPort;
  /** Unplugs both ends for good, and may be repeated. */
  close(): void;
}

/** Makes two linked ptys, which keep the process alive until closed. */
export function virtualPair(options: VirtualPairOptions = {}): VirtualPair {
  checkOptions("make a virtual pair", { type: "object", properties: { baudRate: BAUD_RATE } }, options);
  using unfinished = new DisposableStack();
  const makeEnd = (): FarEnd =>
    unfinished.adopt(new FarEnd({ sendRate: options.baudRate }), (end) => end.close());
  const [a, b] = [makeEnd(), makeEnd()];
  const ends = unfinished.move();
  void forward(a, b);
  void forward(b, a);
  const close = (): void => ends.dispose();
  return {
    a: new VirtualPort(a),
    b: new VirtualPort(b),
    close,
    [Symbol.dispose]: close,
    [Symbol.asyncDispose]: async () => close(),
  };
}

async function forward(from: FarEnd, to: FarEnd): Promise<void> {
  to.source = from;
  while (!from.closed) {
    try {
      await to.write(await from.reader.read(rules.chunkRule(NO_OPTIONS), NO_OPTIONS), NO_OPTIONS);
    } catch {
      // The pair has been closed, or the receiving end is unplugged.
    }
  }
}
