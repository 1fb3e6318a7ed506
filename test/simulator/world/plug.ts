import { TermiosError } from "../../../src/base/error.js";
import { Connection } from "./connection.js";
import { Device } from "./device.js";

/** The `Connector` of the simulated device, which is unplugged and plugged in again as the plan says. */
export class Plug {
  name = "simulated";
  #run;
  #random;
  #present = true;
  #connection;

  constructor(run) {
    this.#run = run;
    this.#random = run.random.fork();
    this.device = new Device(run);
    /** Resolves once it has been plugged in for the last time. */
    this.done = new Promise((resolve) => this.#unplugLater(run.plan.kernel.unplugs, resolve));
  }

  async connect({ options, signal }) {
    const run = this.#run;
    if (run.plan.kernel.slow) await Bun.sleep(this.#random.time(20));
    signal.throwIfAborted();
    run.timeline.catchUp();
    if (!this.#present) throw new TermiosError("ENOENT", "Cannot open simulated: it is absent.");
    run.note("connected", { baudRate: options.baudRate });
    this.#connection = new Connection(run, this.device, this.#random, options);
    this.device.connect(this.#connection);
    return this.#connection;
  }

  #unplugLater(times, done) {
    if (times === 0) return done();
    const { timeline } = this.#run;
    // Most of the time it waits for the middle of a frame.
    const unplug = (looks) => {
      if (looks > 0 && !this.device.busy) return timeline.after(4, () => unplug(looks - 1));
      this.#present = false;
      this.#connection?.unplug();
      timeline.after(this.#random.time(300), () => {
        this.#present = true;
        this.#unplugLater(times - 1, done);
      });
    };
    timeline.after(21 + this.#random.time(500), () => unplug(this.#random.pick(0, 30, 30)));
  }
}
