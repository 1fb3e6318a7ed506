import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { toText } from "../history.js";
import { scratch } from "../world/connection.js";
import { FRAMINGS } from "./framings.js";

const plain = (value) =>
  value instanceof Uint8Array ? toText(value) : Array.isArray(value) ? value.map(plain) : value;

/**
 * A program of several tasks that make random calls on one port. Each kind gives `step`, which is one of its
 * calls, and `readTheRest`. All kinds reconfigure, abort, block the event loop, close, and call from callbacks.
 */
export class Program {
  #callbacks;
  #plug;
  #closing;

  constructor(run, plug) {
    this.run = run;
    this.plan = run.plan;
    this.port = run.port;
    this.random = run.random.fork();
    this.#callbacks = run.plan.callbacks;
    this.#plug = plug;
  }

  async main() {
    const { plan, run } = this;
    using _subscription = this.#listen();
    if (plan.closesAfter !== undefined) run.clock.after(plan.closesAfter, () => this.close());
    await Promise.all(Array.from({ length: plan.tasks }, () => this.#task()));
    this.#callbacks = 0;
    await this.#plug.done;
    this.#plug.device.stopTalking();
    do await Bun.sleep(3000);
    while (this.#plug.device.busy);
    if (!this.#closing) await this.readTheRest();
    run.note("finished");
    await this.close();
    await this.port.closed;
  }

  /** Makes a call and notes how it ends. It resolves with that note, and never rejects. */
  call(name, details, make, signal = this.#signal()) {
    const { run } = this;
    const call = run.note("call", { name, ...details });
    const end = (outcome) => {
      call.result = run.note("settled", { call, ...outcome });
      return call.result;
    };
    if (signal) {
      const abort = () => run.note("aborted", { call });
      if (signal.aborted) abort();
      else signal.addEventListener("abort", abort);
    }
    return make({ ...details.options, ...(signal && { signal }) }, call).then(
      (value) => end({ value: plain(value) }),
      (error) =>
        end({ error, failed: true, partial: plain(error?.partial), bytesWritten: error?.bytesWritten }),
    );
  }

  /** Takes up to `count` results of an async iterator, each as a call, and then leaves the loop. */
  async loop(name, details, iterator, count) {
    const next = () => iterator.next().then(({ value }) => value);
    for (let taken = 0; taken < count; taken++) {
      const { value } = await this.call(name, details, next, null);
      if (value === undefined) break;
      if (this.random.chance(0.2)) await this.pause();
    }
    await iterator.return();
  }

  /** The protocol's framing, which in some runs calls the port from inside `decode`. */
  framing() {
    const framing = FRAMINGS[this.plan.protocol]();
    if (this.plan.callbacks === 0 || this.random.chance(0.5)) return framing;
    const decode = (bytes, context) => {
      const found = framing.decode(bytes, context);
      this.callBack("decode", found ? 0.05 : 0.3);
      return found;
    };
    return { ...framing, decode };
  }

  /** User code may call anything, from any callback. */
  callBack(from, probability = 0.3) {
    if (this.#callbacks === 0 || !this.random.chance(probability)) return;
    this.#callbacks--;
    this.run.note("callback", { from });
    if (this.random.chance(0.1)) this.close();
    else this.#step();
  }

  pause() {
    return Bun.sleep(this.random.time(100));
  }

  timeout() {
    return this.random.pick(0, 5, 50, 200, 200, 1000);
  }

  discard() {
    const options = { timeout: this.random.pick(undefined, 100) };
    return this.call("discard", { options }, (all) => this.port.discard("input", all), null);
  }

  close() {
    const options = this.random.chance(0.3) ? { timeout: this.timeout() } : {};
    const closing = this.call("close", { options }, (all) => this.port.close(all));
    this.#closing ??= closing;
    return closing;
  }

  async #task() {
    const { random, plan, run } = this;
    for (let step = 0; step < plan.steps; step++) {
      if (random.chance(0.5)) await this.pause();
      const done = this.#step();
      if (random.chance(plan.blocks)) {
        const { duration } = run.note("blocked", { duration: random.time(400) });
        run.clock.block(duration);
      }
      // A call without a time-out may wait until the close.
      if (random.chance(0.85)) await Promise.race([done, Bun.sleep(2000)]);
    }
  }

  #step() {
    return this.random.chance(0.12) ? this.#control() : this.step();
  }

  #control() {
    const { port, random } = this;
    const options = random.chance(0.5) ? { timeout: this.timeout() } : {};
    const baudRate = random.pick(9600, 115_200, 921_600);
    const signals = random.pick(
      { rts: true },
      { dtr: false },
      { break: true },
      { break: false },
      { rts: false, break: true },
    );
    const [name, make] = random.pick(
      ["configure", (all) => port.configure({ baudRate }, all)],
      ["configure", (all) => port.configure({ baudRate }, all)],
      ["setSignals", (all) => port.setSignals(signals, all)],
      ["getSignals", (all) => port.getSignals(all)],
      ["drain", (all) => port.drain(all)],
      ["waitForDevice", (all) => port.waitForDevice(all)],
    );
    return this.call(name, { options }, make);
  }

  #signal() {
    const { random, run } = this;
    if (!random.chance(this.plan.aborts)) return undefined;
    const controller = new AbortController();
    const abort = () => controller.abort({ code: "ABORTED" });
    if (random.chance(0.2)) abort();
    else run.clock.after(random.time(200), abort);
    return controller.signal;
  }

  #listen() {
    const { port, run } = this;
    for (const name of ["fragment", "disconnect", "reconnect"]) {
      port.addEventListener(name, ({ bytes, error }) => {
        run.note(name, { bytes: plain(bytes), error });
        this.callBack(name);
      });
    }
    const subscriber = (event) => {
      // What a read of another port does.
      scratch.fill("!", 0, 64);
      run.note("trace", { kind: event.type, bytes: plain(event.bytes), error: event.error });
      this.callBack("trace", 0.1);
    };
    if (this.plan.traced) subscribe("bun-termios", subscriber);
    return { [Symbol.dispose]: () => unsubscribe("bun-termios", subscriber) };
  }
}
