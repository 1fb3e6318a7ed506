/**
 * The time of the device and the kernel. They go on while the program's event loop is busy, so what they did
 * meanwhile is made up for, each thing at its own time, before the program can look.
 */
export class Timeline {
  #clock;
  #steps = [];
  #timer;
  #stepTime;

  constructor(clock) {
    this.#clock = clock;
  }

  get now() {
    return this.#stepTime ?? this.#clock.now;
  }

  after(delay, run) {
    const time = this.now + delay;
    let index = this.#steps.length;
    while (index > 0 && this.#steps[index - 1].time > time) index--;
    this.#steps.splice(index, 0, { time, run });
    if (index === 0 && this.#stepTime === undefined) this.#arm();
  }

  catchUp() {
    if (this.#stepTime !== undefined || !(this.#steps[0]?.time <= this.#clock.now)) return;
    while (this.#steps[0]?.time <= this.#clock.now) {
      const { time, run } = this.#steps.shift();
      this.#stepTime = time;
      run();
    }
    this.#stepTime = undefined;
    this.#arm();
  }

  clear() {
    this.#steps = [];
    this.#arm();
  }

  #arm() {
    if (this.#timer) this.#clock.cancel(this.#timer);
    const [next] = this.#steps;
    this.#timer = next && this.#clock.after(next.time - this.#clock.now, () => this.catchUp());
  }
}
