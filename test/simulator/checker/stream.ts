import { MAX_LENGTH, PROTOCOLS } from "../world/protocols.js";

/** Where each frame lies in the input, and which of them a program may and must be given. */
export class Stream {
  /** What the device sent, in order, each with `start`, `end`, `whole` and `required`. */
  pieces;
  #history;
  #kinds;
  #byValue = new Map();
  /** Stretches in which text cannot be told from what came just before it. */
  #doubtful = [];

  constructor(history) {
    this.#history = history;
    this.#kinds = PROTOCOLS[history.plan.protocol];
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
    const discards = history
      .all("call")
      .filter(({ name }) => name === "discard")
      .map(({ position }) => position);
    for (const [index, piece] of this.pieces.entries()) this.#place(piece, index, discards);
  }

  /** The piece that a program's frame was made of, if the device sent one. Of equal tails, one after `from`. */
  find(value, from) {
    const found = this.#byValue.get(value);
    if (found?.length > 1) for (const piece of found) piece.alike = found;
    if (found) return found.find(({ given, start }) => !given && start >= from) ?? found[0];
    const stretch = this.#doubtful.find(({ text }) => text.includes(value.replace(/^\ufffd+|\ufffd+$/g, "")));
    return stretch && { ...stretch, role: "doubtful" };
  }

  /** The time at which the byte at a position reached the kernel. */
  timeOf(position) {
    this.arrivals ??= this.#history.all("arrived");
    return this.arrivals.find((arrival) => arrival.position > position)?.time;
  }

  #place(piece, index, discards) {
    const kind = this.#kinds[piece.kind];
    if (piece.whole) this.#allow(kind.read(piece.bytes), piece);
    // Without a start marker, the tail of a frame whose start came before the open or a `discard` looks whole.
    const joins = discards.filter((at) => piece.start < at && at < piece.end);
    if (piece.role === "tail") joins.push(piece.start);
    if (kind?.unmarked && piece.complete) {
      for (const start of joins)
        this.#allow(kind.read(piece.bytes.slice(start - piece.start)), { ...piece, start, role: "tail" });
    }
    // The orderly end of a stream ends a frame, as silence does.
    const { socket, orderly } = this.#history.plan.kernel;
    if (kind?.gap && socket && orderly && !piece.complete) {
      for (const start of [piece.start, ...joins])
        this.#allow(this.#history.input.slice(start, piece.end), { ...piece, start, role: "tail" });
    }
    // A frame that ends with silence is not over until that has passed.
    const endsAt = kind?.gap && this.timeOf(piece.end - 1);
    if (
      endsAt !== undefined &&
      this.#history.all("ended").some(({ time }) => time >= endsAt && time <= endsAt + kind.gap + 3)
    )
      piece.required = false;

    const unmarked = this.#kinds.find((one) => one.unmarked);
    if (unmarked === undefined) return;
    const isGood = piece.required && joins.length === 0;
    const isStray = piece.role === "noise" || piece.role === "echo" || (kind && kind !== unmarked && !isGood);
    // A false start costs only its own bytes.
    if (!piece.damaged && (!isStray || (piece.role === "noise" && piece.bytes === "\x02" && !piece.follows)))
      return;
    // Stray bytes run into the next frame that has no start marker, and so does a frame whose end was damaged.
    let last = index;
    const endsHere = kind === unmarked && !this.#history.all("damage").some(({ at }) => at === piece.end - 1);
    while (!endsHere && this.pieces[last + 1]) {
      const next = this.pieces[last + 1];
      if (
        next.required &&
        this.#kinds[next.kind] !== unmarked &&
        !this.#kinds[next.kind].onlyAtLineStart &&
        !discards.some((at) => next.start < at && at < next.end)
      )
        break;
      last++;
      next.required = false;
      next.follows = piece.role;
      if (this.#kinds[next.kind] === unmarked) break;
    }
    if (!isStray) return;
    const { end } = this.pieces[last];
    const bytes = this.#history.input.slice(piece.start, end);
    this.#doubtful.push({
      start: piece.start,
      end,
      bytes,
      text: unmarked.text ? Buffer.from(bytes, "latin1").toString() : unmarked.read(bytes),
    });
  }

  get doubtful() {
    return this.#doubtful;
  }

  #allow(value, piece) {
    this.#byValue.set(value, [...(this.#byValue.get(value) ?? []), piece]);
  }
}
