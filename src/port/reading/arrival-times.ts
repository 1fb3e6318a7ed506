/** Beyond this, a chunk counts as part of the one before. Only a huge frame that trickles in gets here. */
const MOST_ARRIVALS = 65_536;

/** When a chunk was collected. Times are those of `performance.now()`. */
interface Arrival {
  /** The position of its first byte in the stream. */
  position: number;
  time: number;
  /** Milliseconds for which nothing had come before it. */
  silence: number;
}

/** When the unread bytes came, and the silences between them. */
export class ArrivalTimes {
  /** In order. */
  readonly #log: Arrival[] = [];
  /** When the line last had input, be it a damaged byte or a break. */
  last: number = Number.NEGATIVE_INFINITY;
  /** When the kernel was last asked, and had nothing. */
  quietUntil: number = Number.NEGATIVE_INFINITY;
  /** Whether what comes now may have waited in the kernel, so that the delay proves no silence. */
  late = false;

  /** For how many milliseconds the line had been silent before something that comes at this time. */
  silenceUntil(time: number): number {
    return this.late ? Math.max(this.quietUntil - this.last, 0) : time - this.last;
  }

  /** Notes a chunk that starts at `position`, while the first unread byte is at `unread`. */
  noteChunk(position: number, unread: number): void {
    const log = this.#log;
    const time = performance.now();
    const silence = this.silenceUntil(time);
    this.last = time;
    const half = log.length >> 1;
    if (position === unread) log.length = 0;
    else if ((log[half] as Arrival).position <= unread) log.splice(0, half);
    if (log.length < MOST_ARRIVALS) log.push({ position, time, silence });
  }

  /** When the byte at a position came. */
  timeAt(position: number): number {
    return this.#log[this.#countBefore(position + 1) - 1]?.time ?? this.last;
  }

  /** The first position from `from` to `to` whose byte came after `gap` milliseconds of silence. */
  findSilence(gap: number, from: number, to: number): number | undefined {
    for (let index = this.#countBefore(from); ; index++) {
      const arrival = this.#log[index];
      if (arrival === undefined || arrival.position > to) return undefined;
      if (arrival.silence >= gap) return arrival.position;
    }
  }

  #countBefore(position: number): number {
    let low = 0;
    for (let high = this.#log.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.#log[middle] as Arrival).position < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
