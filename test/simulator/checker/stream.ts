import { MAX_LENGTH, PROTOCOLS } from "../world/protocols.js";

/** Where each frame lies in the input, and which of them a program may and must be given. */
export class Stream {
  /** What the device sent, in order, each with `start`, `end`, `whole` and `required`. */
  pieces;
  #history;
  #kinds;
  #unmarked;
  #byValue = new Map();
  /** Stretches in which text cannot be told from what came just before it. */
  doubtful = [];

  constructor(history) {
    this.#history = history;
    this.#kinds = PROTOCOLS[history.plan.protocol];
    this.#unmarked = this.#kinds.find(({ unmarked }) => unmarked);
    const notes = history.all("piece");
    const damaged = history.all("damage").map(({ at }) => at);
    const lost = history.all("lost");
    this.pieces = notes.map((note, index) => {
      const start = note.position;
      const end = notes[index + 1]?.position ?? history.input.length;
      const isDamaged = damaged.some((at) => start <= at && at < end);
      const complete = end - start === note.bytes.length;
      const whole = note.role === "frame" && complete && !isDamaged;
      const received = !lost.some(({ from, position }) => from < end && start < position);
      const required = whole && received && note.bytes.length < MAX_LENGTH - 1;
      const { role, kind, letter, bytes, sending } = note;
      const piece = { index: note.index, role, kind, letter, bytes, sending, start, end };
      return Object.assign(piece, { complete, whole, required, damaged: isDamaged });
    });
    const calls = history.all("call").filter(({ name }) => name === "discard");
    const discards = [...new Set(calls.map(({ position }) => position))];
    for (const piece of this.pieces) {
      piece.joins = discards.filter((at) => piece.start < at && at < piece.end);
      if (piece.role === "tail") piece.joins.push(piece.start);
    }
    for (const [index, piece] of this.pieces.entries()) {
      this.#allowFramesOf(piece);
      if (this.#unmarked) this.#excuseWhatFollows(piece, index);
    }
  }

  /** The piece that a program's frame was made of, if the device sent one. Of equal tails, one between the positions. */
  find(value, from, to) {
    const found = this.#byValue.get(value);
    if (found?.length > 1) for (const piece of found) piece.alike = found;
    const unused = found?.find(({ given, start, end }) => !given && start >= from && end <= to);
    if (unused) return unused;
    const stretch = this.doubtful.find(({ text }) => text.includes(value.replace(/^\ufffd+|\ufffd+$/g, "")));
    return stretch && found?.[0].role !== "frame" ? { ...stretch, role: "doubtful" } : found?.[0];
  }

  /** The time at which the byte at a position reached the kernel. */
  timeOf(position) {
    return this.#history.all("arrived").find((arrival) => arrival.position > position)?.time;
  }

  #allowFramesOf(piece) {
    const history = this.#history;
    const kind = this.#kinds[piece.kind];
    if (!kind?.read) return;
    if (piece.whole) this.#allow(kind.read(piece.bytes), piece);
    const allowFrom = (start) =>
      this.#allow(kind.read(history.input.slice(start, piece.end)), {
        ...piece,
        start,
        role: piece.joins.includes(start) ? "tail" : "cut",
      });
    // Without a start marker, the tail of a frame whose start came before the open or a `discard` looks whole.
    if (kind.unmarked && piece.complete) piece.joins.forEach(allowFrom);
    if (kind.gap === undefined) return;
    // The orderly end of a stream ends a frame, as silence does.
    const { socket, orderly } = history.plan.kernel;
    if (socket && orderly && !piece.complete) [piece.start, ...piece.joins].forEach(allowFrom);
    // Otherwise it is not over until the silence has passed.
    const last = this.timeOf(piece.end - 1);
    if (history.all("ended").some(({ time }) => time >= last && time <= last + kind.gap + 3))
      piece.required = false;
  }

  /** Stray bytes run into the next frame that has no start marker, and so does a frame whose end was damaged. */
  #excuseWhatFollows(piece, index) {
    const unmarked = this.#unmarked;
    const kind = this.#kinds[piece.kind];
    const isGood = piece.required && piece.joins.length === 0;
    const isStray = piece.role === "noise" || piece.role === "echo" || (kind && kind !== unmarked && !isGood);
    // A false start costs only its own bytes.
    const isFalseStart = piece.role === "noise" && piece.bytes === "\x02" && !piece.follows;
    if (!piece.damaged && (!isStray || isFalseStart)) return;
    if (kind === unmarked && !this.#history.all("damage").some(({ at }) => at === piece.end - 1)) return;
    let last = piece;
    for (const next of this.pieces.slice(index + 1)) {
      const nextKind = this.#kinds[next.kind];
      // A frame without a check is looked for only as far as the line that it is in may go.
      const isHidden =
        nextKind?.onlyAtLineStart || (!nextKind?.checked && next.end - piece.start > MAX_LENGTH);
      if (next.required && next.joins.length === 0 && nextKind !== unmarked && !isHidden) break;
      last = Object.assign(next, { required: false, follows: piece.role });
      if (nextKind === unmarked) break;
    }
    if (!isStray) return;
    const bytes = this.#history.input.slice(piece.start, last.end);
    const text = unmarked.text ? Buffer.from(bytes, "latin1").toString() : unmarked.read(bytes);
    this.doubtful.push({ start: piece.start, end: last.end, bytes, text });
  }

  #allow(value, piece) {
    this.#byValue.set(value, [...(this.#byValue.get(value) ?? []), piece]);
  }
}
