import { CALL_COST, type DecodeContext, type Decoded, type Framing } from "../../port/for-messages.js";
import { PlainText } from "./plain-text.js";
import { isLineEnd, NEXT_BYTE, type Traits } from "./scanning.js";

/** Milliseconds of silence after which a start marker with no end counts as false, if it holds other frames back. */
const FALSE_START_GAP = 500;
/** What looks like a binary packet's start is text if text goes on for this many bytes, or up to this much silence. */
const TEXT_LENGTH = 64;
const TEXT_GAP = 50;

/** One of the framings of a `firstOf`. */
export interface Choice extends Traits {
  readonly framing: Framing<unknown>;
  readonly maxLength: number;
  /** It is not one of this package's framings. */
  readonly custom: boolean;
  /** The choices whose frames are looked for inside one of this choice. */
  readonly inner: readonly Choice[];
  /** The choice that gets the bytes if this one has started falsely. */
  readonly fallback: Framing<unknown> | undefined;
}

/** The port's context counts work too. On false, return nothing: it asks again once the event loop has turned. */
type Context = DecodeContext & { spend?(work: number): boolean };

/** Anything else is final, also a faulty result, which the port then names. */
export function isNoise(found: Decoded<unknown> | undefined): found is { skip: number } {
  return typeof found === "object" && "skip" in found && found.reason === undefined;
}

/** Where the marker's first byte next comes, or `to` at least if it does not before that. */
function indexOf(bytes: Uint8Array, marker: Uint8Array, from: number, to: number): number {
  const first = marker[0];
  let at = from;
  while (at < to && bytes[at] !== first) at++;
  return at;
}

/** A frame of one choice that may start at an offset. It is also the context that the choice's framing gets. */
export class Candidate implements DecodeContext {
  readonly choice: Choice;
  readonly offset: number;
  readonly torn: boolean;
  readonly previous: number | undefined;
  seen = 0;
  readonly #outer: Context | undefined;
  #found: Decoded<unknown> | undefined;
  /** For each inner choice, the next place at which one of its frames may start. */
  #inner: Candidate[] | undefined;
  #text: PlainText | undefined;

  constructor(choice: Choice, outer: Context | undefined, offset = 0, previous = outer?.previous) {
    this.choice = choice;
    this.#outer = outer;
    this.offset = offset;
    this.torn = offset === 0 && outer?.torn === true;
    this.previous = previous;
  }

  get final(): boolean {
    return this.#outer?.final === true;
  }

  get time(): number {
    return this.#outer?.time ?? Date.now();
  }

  findSilence(gap: number, from: number): number | undefined {
    const found = this.#outer?.findSilence(gap, from + this.offset);
    return found === undefined ? undefined : found - this.offset;
  }

  spend(work: number): boolean {
    return this.#outer?.spend?.(work) ?? true;
  }

  /** As a framing's, for the bytes from the offset on. `room` is the most of them that will ever be shown. */
  decode(bytes: Uint8Array, room: number): Decoded<unknown> | undefined {
    this.#found ??= this.#ask(bytes);
    const found = this.#found;
    const { inner, unmarked } = this.choice;
    if (inner.length === 0 || (isNoise(found) && !unmarked)) return found;
    let end = found === undefined ? bytes.length : "frame" in found ? found.length : found.skip;
    while (unmarked && isLineEnd(bytes[end - 1])) end--;
    // Most frames have no marker in them.
    if (found && !this.#inner && inner.every(({ start }) => start && indexOf(bytes, start, 1, end) >= end))
      return found;
    const before = this.#skipToInner(bytes, end, room);
    return before === false ? found : before;
  }

  /** Holds the choice to its own limit, as the port would. */
  #ask(bytes: Uint8Array): Decoded<unknown> | undefined {
    const { framing, maxLength, unmarked, delimited, fallback } = this.choice;
    const shown = bytes.length > maxLength ? bytes.subarray(0, maxLength) : bytes;
    const found = framing.decode(shown, this.#outer && this) ?? undefined;
    // The less it skips, the more often it looks at the same bytes.
    if (isNoise(found)) this.spend(CALL_COST + shown.length / found.skip);
    if (found !== undefined || !this.spend(0)) return found;
    this.seen = shown.length;
    if (unmarked) return shown === bytes ? undefined : { skip: maxLength, reason: "too-long" };
    if (shown.length === maxLength || this.final) return NEXT_BYTE;
    const stalled = delimited && fallback && this.findSilence(FALSE_START_GAP, bytes.length) !== undefined;
    return stalled && fallback.decode(bytes) ? NEXT_BYTE : undefined;
  }

  /** Skips to the first frame of an inner choice. It gives false if there is none, and nothing while undecided. */
  #skipToInner(bytes: Uint8Array, end: number, room: number): Decoded<never> | false | undefined {
    const at = (choice: Choice, offset: number): Candidate =>
      new Candidate(choice, this, offset, bytes[offset - 1]);
    this.#inner ??= this.choice.inner.map((choice) => at(choice, 1));
    this.#text ??= new PlainText(this.choice.text !== "other");
    const inner = this.#inner;
    for (;;) {
      let next: Candidate | undefined;
      let index = 0;
      for (const [place, candidate] of inner.entries()) {
        const { choice } = candidate;
        // Without a check, a marker in plain text is just a character.
        let offset = Math.max(candidate.offset, choice.checked ? 0 : this.#text.endBefore(bytes, end));
        if (choice.start) offset = indexOf(bytes, choice.start, offset, end);
        if (offset > candidate.offset && offset <= end) inner[place] = at(choice, offset);
        if (offset < (next?.offset ?? end)) [next, index] = [inner[place], place];
      }
      if (next === undefined) return false;
      const { choice, offset } = next;
      let found = next.decode(bytes.subarray(offset), room - offset);
      if (found === undefined && !this.spend(0)) return undefined;
      if (!isNoise(found) && this.#isText(bytes, next, found)) found = NEXT_BYTE;
      // A custom framing may want more bytes before it even looks at the first, and have no time-out.
      if (!found && choice.custom && this.#found && this.findSilence(TEXT_GAP, bytes.length) !== undefined)
        found = NEXT_BYTE;
      if (found === undefined) {
        if (bytes.length < room) return undefined;
        // It can be decided only at the front. That is worth dropping a binary line, and a truncated one stays truncated.
        if (this.torn && this.choice.unmarked) return { skip: offset, reason: "too-long" };
        if (!choice.delimited && this.#text.endBefore(bytes, end) < end) return { skip: offset };
      } else if ("frame" in found) return { skip: offset };
      inner[index] = at(choice, offset + Math.max(found?.skip ?? 1, 1));
      if (!this.spend(CALL_COST)) return undefined;
    }
  }

  /** A binary packet's first byte can be part of a character, as in "µb", but a packet does not go on as text. */
  #isText(bytes: Uint8Array, { choice, offset }: Candidate, found: Decoded<unknown> | undefined): boolean {
    if ((choice.start?.[0] ?? 0x80) < 0x80) return false;
    const end = offset + Math.min(found && "frame" in found ? found.length : TEXT_LENGTH, TEXT_LENGTH);
    const binary = (this.#text as PlainText).endBefore(bytes, end);
    // The text may also end with a line, where the next packet starts.
    if (binary < end)
      return !found && binary > offset && isLineEnd(bytes[binary - 1]) && bytes[binary] === choice.start?.[0];
    return bytes.length >= end || this.findSilence(TEXT_GAP, bytes.length) !== undefined;
  }
}
