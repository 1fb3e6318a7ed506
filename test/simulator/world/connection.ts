import { TermiosError } from "../../../src/base/error.js";
import { toText } from "../history.js";

/** As on real ports, all connections read into one buffer. */
export const scratch = Buffer.alloc(4096);

/** The kernel's buffers for one open of the device, and the `Transport` over them. */
export class Connection {
  path = "simulated";
  #run;
  #plan;
  #random;
  #device;
  #listener;
  #open = true;
  /** The position of the next byte to hand over. Those from here to the end of the input are waiting. */
  #next;
  #damaged = [];
  #output = [];
  #unsent = 0;
  #draining = new Set();
  #sending;
  #told = new Set();
  #watched = true;
  /** As on a tty, input stays in the kernel while settings change. */
  inputPaused = false;

  constructor(run, device, random, options) {
    this.#run = run;
    this.#plan = run.plan.kernel;
    this.#device = device;
    this.#random = random;
    this.#next = run.history.input.length;
    this.settings.current = currentOf(options);
  }

  get baudRate() {
    return this.settings.current.settings.baudRate;
  }

  start(listener) {
    this.#listener = listener;
    if (this.#open) this.#tell("readable");
    else this.#end();
  }

  receive(room) {
    this.#run.timeline.catchUp();
    if (!this.#open || this.inputPaused) return false;

    this.#handOver(room);
    return this.#waiting > 0;
  }

  watchInput(wanted) {
    this.#watched = wanted;
    if (wanted && this.#waiting > 0) this.#tell("readable");
  }

  send(bytes) {
    this.#run.timeline.catchUp();
    const text = toText(bytes);
    const request = /^\?(\d+)\//.exec(text)?.[1];
    if (request !== undefined && !(this.#sending?.request === Number(request) && this.#sending.taken === 0))
      this.#sending = this.#run.note("sending", { request: Number(request), taken: 0 });
    const count = this.#open ? Math.min(text.length, this.#plan.outputRoom - this.#unsent) : 0;
    if (count === 0) return 0;
    if (this.#sending) this.#sending.taken += count;
    this.#run.note("sent", { bytes: text.slice(0, count) });
    this.#unsent += count;
    if (this.#output.push({ bytes: text.slice(0, count), sending: this.#sending }) === 1) this.#transmit();
    return count;
  }

  drain(signal) {
    return this.#wait(signal, (done) => (this.#unsent === 0 ? done() : this.#draining.add(done)));
  }

  async close() {
    this.#run.timeline.catchUp();
    this.#shut();
    this.#listener = undefined;
    this.#run.note("released");
    if (this.#plan.slow) await this.#wait(undefined, (done) => this.#later(done));
  }

  settings = {
    apply: async ({ options, signal }) => {
      this.inputPaused = this.#plan.pauses;
      await this.#wait(signal, (done) => this.#later(done)).finally(() => {
        this.inputPaused = false;
        this.#tell("readable");
      });
      this.#run.note("applied", { baudRate: options.baudRate, unsent: this.#open ? this.#unsent : 0 });
      this.settings.current = currentOf(options);
    },
  };

  buffers = {
    backlog: () => ({ bytes: this.#unsent, transmitting: false, stallLimit: 2000 }),
    discardInput: (signal) => {
      this.#run.timeline.catchUp();
      if (this.#open) this.#lose();
      // A server may take long to confirm it.
      const stalls = this.#plan.stalls > 0;
      return this.#wait(signal, (done) => (stalls ? this.#run.clock.after(1500, done) : done()));
    },
    discardOutput: async () => {
      this.#run.note("flushed", { count: this.#unsent });
      this.#output = [];
      this.#left(this.#unsent);
    },
  };

  modemLines = {
    get: (signal) => this.#wait(signal, (done) => this.#later(done)).then(() => ({ cts: true })),
    set: (_, signal) => this.#wait(signal, (done) => this.#later(done)),
  };

  breaks = { set: (_, signal) => this.#wait(signal, (done) => this.#later(done)) };

  /** From the device. The byte at the index `damaged` has the wrong parity. */
  arrive(bytes, damaged) {
    const { history } = this.#run;
    if (damaged !== undefined)
      this.#damaged.push(this.#run.note("damage", { at: history.input.length + damaged }).at);
    history.input += bytes;
    this.#run.note("arrived", { count: bytes.length, waiting: this.#waiting });
    this.#tell("readable");
  }

  /** A tty drops what it holds, and a socket hands it over. */
  unplug() {
    if (!this.#open || !this.#device) return;
    this.#run.note("unplugged");
    this.#device.disconnect();
    this.#device = undefined;
    if (this.#listener) this.#run.clock.after(this.#random.time(this.#plan.latency), () => this.#end());
    else this.#shut();
    if (!this.#plan.socket) this.#shut();
  }

  #end() {
    this.#run.clock.after(0, () => {
      if (this.#open) this.#handOver(this.#waiting);
      this.#shut();
      if (!this.#listener) return;
      const { path } = this;
      this.#run.note("ended");
      const error = new TermiosError("ERR_DISCONNECTED", `${path} was disconnected.`, { path });
      this.#listener.ended(error, this.#plan.socket && this.#plan.orderly);
    });
  }

  get #waiting() {
    return this.#run.history.input.length - this.#next;
  }

  #handOver(room) {
    for (let left = room; left > 0 && this.#waiting > 0 && this.#open; ) {
      const from = this.#next;
      if (this.#damaged[0] === from) {
        this.#next = this.#damaged.shift() + 1;
        this.#listener.lineError("parity", true);
        continue;
      }
      const count = Math.min(left, this.#waiting, scratch.length, (this.#damaged[0] ?? Infinity) - from);
      this.#next += count;
      left -= count;
      scratch.write(this.#run.history.input.slice(from, from + count), "latin1");
      this.#run.noteHandOver(from, count);
      this.#listener.data(new Uint8Array(scratch.buffer, scratch.byteOffset, count));
      scratch.fill("!", 0, count);
    }
  }

  #lose() {
    if (this.#waiting > 0) this.#run.note("lost", { from: this.#next });
    this.#next += this.#waiting;
    this.#damaged = [];
  }

  #shut() {
    if (!this.#open) return;
    this.#lose();
    this.#open = false;
    this.#output = [];
    this.#device?.disconnect();
  }

  #transmit() {
    const output = this.#output;
    const stalls = this.#random.chance(this.#plan.stalls);
    this.#run.timeline.after(stalls ? this.#random.pick(30, 300, 3000) : this.#random.time(3), () => {
      if (output !== this.#output) return;
      const { bytes, sending } = output.shift();
      this.#device?.hear(bytes, sending);
      this.#left(bytes.length);
      if (output.length > 0) this.#transmit();
    });
  }

  #left(count) {
    if (this.#unsent === this.#plan.outputRoom) this.#tell("writable");
    this.#unsent -= count;
    if (this.#unsent > 0) return;
    for (const done of this.#draining) done();
    this.#draining.clear();
  }

  /** News reaches the program a little later, in a turn of its event loop. */
  #tell(news) {
    if (this.#told.has(news) || !this.#listener) return;
    this.#told.add(news);
    this.#run.clock.after(this.#random.time(this.#plan.latency), () => {
      this.#told.delete(news);
      if (this.#open && (this.#watched || news !== "readable")) this.#listener[news]();
    });
  }

  #later(done) {
    if (this.#plan.slow) this.#run.clock.after(this.#random.time(20), done);
    else done();
  }

  #wait(signal, begin) {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = () => reject(signal.reason);
      signal?.addEventListener("abort", abort);
      begin(() => {
        signal?.removeEventListener("abort", abort);
        resolve();
      });
    });
  }
}

function currentOf({ baudRate }) {
  const settings = { baudRate, dataBits: 8, parity: "none", stopBits: 1 };
  return { settings, refused: [], unverified: [] };
}
