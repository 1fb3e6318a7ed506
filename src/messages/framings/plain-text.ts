/** BEL, BS, TAB, LF, FF, CR and ESC: the control characters that a console's text has. */
const USUAL_CONTROLS = new Set([7, 8, 9, 10, 12, 13, 27]);

/** Tells text from binary data. It looks at each byte once, however often it is asked about the same bytes. */
export class PlainText {
  readonly #utf8: boolean;
  #scanned = 0;
  /** Where the last character started, and how many more bytes it needs. */
  #character = 0;
  #needed = 0;
  #firstBinary = Number.POSITIVE_INFINITY;

  constructor(utf8: boolean) {
    this.#utf8 = utf8;
  }

  /** Where the first character that is no text starts, if that shows before `end`, and otherwise Infinity. */
  endBefore(bytes: Uint8Array, end: number): number {
    const limit = Math.min(end, bytes.length);
    while (this.#scanned < limit && this.#firstBinary === Number.POSITIVE_INFINITY) {
      if (this.#needed === 0) this.#character = this.#scanned;
      if (!this.#accepts(bytes[this.#scanned++] as number)) this.#firstBinary = this.#character;
    }
    return this.#scanned <= end ? this.#firstBinary : Number.POSITIVE_INFINITY;
  }

  #accepts(byte: number): boolean {
    if (this.#needed > 0) {
      this.#needed--;
      return byte >> 6 === 0b10;
    }
    if (byte < 0x80) return byte >= 0x20 || USUAL_CONTROLS.has(byte);
    if (!this.#utf8) return true;
    this.#needed = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
    return byte >= 0xc2 && byte <= 0xf4;
  }
}
