import { MAX_LENGTH, PROTOCOLS } from "./protocols.js";

/**
 * A device that is slow, late, mute, talkative, echoing and noisy as its plan says. Each frame has a label of its
 * own: "R" ends a reply, "P" is a part before that, and "U" is unasked.
 */
export class Device {
  #run;
  #plan;
  #random;
  #kinds;
  /** The kernel's side of the connection, while there is one. */
  #kernel;
  /** What waits for the wire. The first is being sent. */
  #queue = [];
  #heard = "";
  #labels = 0;
  #answersUntil = 0;
  #talking = true;

  constructor(run) {
    this.#run = run;
    this.#plan = run.plan.device;
    this.#random = run.random.fork();
    this.#kinds = PROTOCOLS[run.plan.protocol];
  }

  get busy() {
    return this.#queue.length > 0;
  }

  connect(kernel) {
    this.#kernel = kernel;
    const { talk, steady, joinsMidFrame, flood } = this.#plan;
    if (!this.#talking) return;
    if (joinsMidFrame) {
      const piece = this.#frame("U");
      const bytes = piece.bytes.slice(this.#random.int(1, piece.bytes.length - 1));
      this.#say({ ...piece, bytes, role: "tail" });
    }
    if (steady) this.#stream(100);
    else if (talk) this.#talk();
    if (flood) this.#after(this.#random.time(20), () => this.#flood(flood));
  }

  disconnect() {
    this.#kernel = undefined;
    this.#queue = [];
    this.#heard = "";
    this.#answersUntil = 0;
  }

  stopTalking() {
    this.#talking = false;
  }

  /** Bytes have left the program's transmitter. */
  hear(bytes, sending) {
    if (this.#plan.echo) {
      const collides = this.#random.chance(this.#plan.noise / 2);
      this.#say({ role: "echo", bytes: collides ? `~${bytes.slice(1)}` : bytes, sending });
    }
    const requests = (this.#heard + bytes).split(";");
    this.#heard = requests.pop();
    for (const request of requests) {
      const parts = /\?\d+\/(\d)\w*$/.exec(request)?.[1];
      if (parts !== undefined) this.#answer(Number(parts), sending);
    }
  }

  #answer(parts, sending) {
    const { mute, late, delay } = this.#plan;
    const random = this.#random;
    if (random.chance(mute)) return;
    const { now } = this.#run.timeline;
    let time = this.#plan.overtakes ? 0 : Math.max(this.#answersUntil - now, 0);
    time += random.chance(late) ? random.int(50, 700) : random.time(delay);
    for (let part = 0; part <= parts; part++) {
      const letter = part < parts ? "P" : "R";
      this.#after(time, () => this.#sayFrame(letter, { sending, part }));
      this.#answersUntil = now + time;
      time += random.time(random.chance(late) ? 300 : delay);
    }
  }

  #talk() {
    this.#after(this.#random.time(this.#plan.talk), () => {
      if (!this.#talking || this.#labels > this.#plan.frames) return;
      if (this.#queue.length < 3) this.#sayFrame("U");
      this.#after(1, () => this.#talk());
    });
  }

  #stream(frames) {
    const piece = this.#frame("U", 80);
    if (!this.busy) this.#sendWhole(piece);
    const time = Math.ceil((8 * 10_000 * piece.bytes.length) / this.#kernel.baudRate) / 8;
    if (frames > 1) this.#after(time, () => this.#talking && this.#stream(frames - 1));
  }

  #sendWhole(piece) {
    this.#run.note("piece", piece);
    this.#kernel.arrive(piece.bytes);
  }

  /** Minutes of talk, which a large buffer has kept. */
  #flood(size) {
    if (this.busy) return this.#after(1, () => this.#flood(size));
    for (let count = 0; count < size; ) {
      const piece = this.#frame("U", this.#kinds[0].read ? 80 : size);
      this.#sendWhole(piece);
      count += piece.bytes.length;
    }
  }

  #frame(letter, padding = this.#random.int(0, 12)) {
    const kind = this.#random.chance(this.#plan.mix) ? 0 : this.#kinds.length - 1;
    const label = `<${letter}${++this.#labels}${"-".repeat(padding)}>`;
    return { role: "frame", kind, letter, bytes: this.#kinds[kind].write(label, this.#random) };
  }

  #sayFrame(letter, cause) {
    const { noise, tooLong } = this.#plan;
    const random = this.#random;
    const [first] = this.#kinds;
    if (first.noise && random.chance(noise)) this.#say({ role: "noise", bytes: first.noise(random) });
    const piece = this.#frame(letter, random.chance(tooLong) ? MAX_LENGTH + random.int(-16, 100) : undefined);
    this.#say({ ...piece, ...cause });
    const filler = this.#kinds[piece.kind].after?.(piece.bytes, random);
    if (filler) this.#say({ role: "filler", bytes: filler });
  }

  #say(piece) {
    if (this.#queue.push(piece) === 1) this.#send(0);
  }

  #send(offset) {
    const { chunk, pace, lineErrors } = this.#plan;
    const random = this.#random;
    const [piece] = this.#queue;
    if (piece === undefined) return;
    if (offset === 0) this.#run.note("piece", piece);
    const end = Math.min(offset + random.int(1, chunk), piece.bytes.length);
    const bytes = piece.bytes.slice(offset, end);
    this.#kernel.arrive(bytes, random.chance(lineErrors) ? random.int(0, bytes.length - 1) : undefined);
    if (end < piece.bytes.length) return this.#after(random.time(pace), () => this.#send(end));
    const { gap } = this.#kinds[0];
    this.#after(gap && piece.role !== "echo" ? gap + 4 : random.time(pace), () => {
      this.#queue.shift();
      this.#send(0);
    });
  }

  /** What it was going to do is lost with the connection. */
  #after(delay, step) {
    const kernel = this.#kernel;
    this.#run.timeline.after(delay, () => kernel === this.#kernel && step());
  }
}
