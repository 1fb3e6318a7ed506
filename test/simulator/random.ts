/** Mulberry32, with the draws that the simulator makes. The same seed gives the same draws. */
export class Random {
  #state;

  constructor(seed) {
    this.#state = Math.imul(seed ^ (seed >>> 15), 0x2c1b3c6d);
  }

  /** From 0 up to 1. */
  next() {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let value = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    value ^= value + Math.imul(value ^ (value >>> 7), value | 61);
    return ((value ^ (value >>> 14)) >>> 0) / 2 ** 32;
  }

  /** Both ends are included. */
  int(least, most) {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(...choices) {
    return choices[this.int(0, choices.length - 1)];
  }

  /** Milliseconds, more often few than many, in eighths so that sums are exact. */
  time(most) {
    return Math.floor(this.next() ** 2 * most * 8) / 8;
  }

  /** Text of one character for each byte. */
  text(length, alphabet) {
    let text = "";
    while (text.length < length)
      text += alphabet ? alphabet[this.int(0, alphabet.length - 1)] : String.fromCharCode(this.int(0, 255));
    return text;
  }

  /** Draws of its own, so that a change in the library's behaviour does not change the device's. */
  fork() {
    return new Random(this.int(0, 2 ** 31));
  }
}
