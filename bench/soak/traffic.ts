import { Random } from "./random.js";

/** A prime, so that no power-of-two offset lands on the same bytes. */
const PERIOD = 1_000_003;
const filler = new Random(0);
const period = Buffer.from(Array.from({ length: PERIOD }, () => filler.below(256)));
const NOISE = Buffer.concat([period, period]);

/** One direction of one port: a stretch of noise that both ends know, so every byte is checked in its place. */
export class Traffic {
  sent = 0;
  received = 0;
  readonly length: number;
  readonly #origin: number;

  constructor(random: Random, length: number) {
    this.#origin = random.below(PERIOD);
    this.length = length;
  }

  /** Up to `count` bytes that are next to send, after skipping `ahead` of them. */
  upcoming(count: number, ahead = 0): Buffer {
    return this.#at(this.sent + ahead, Math.max(Math.min(count, this.length - this.sent - ahead), 0));
  }

  /** The byte that lies `ahead` of what has been received. */
  expected(ahead: number): number {
    return this.#at(this.received + ahead, 1)[0] as number;
  }

  check(bytes: Uint8Array): void {
    if (!this.#at(this.received, bytes.length).equals(bytes) || this.received + bytes.length > this.length) {
      throw new Error(`The ${bytes.length} bytes at ${this.received} are not the ones that were sent`);
    }
    this.received += bytes.length;
  }

  #at(position: number, count: number): Buffer {
    const start = (this.#origin + position) % PERIOD;
    return NOISE.subarray(start, start + count);
  }
}
