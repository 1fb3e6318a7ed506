import { History } from "./history.js";
import { planOf } from "./plan.js";
import { Random } from "./random.js";
import { Timeline } from "./world/timeline.js";

/** What the parts of one run share, and its notes of what happens. */
export class Run {
  #handedOver = 0;

  constructor(seed, clock) {
    this.clock = clock;
    this.random = new Random(seed);
    this.plan = planOf(this.random);
    this.history = new History(this.plan);
    this.timeline = new Timeline(clock);
  }

  note(type, event) {
    this.timeline.catchUp();
    return this.history.add(type, this.timeline.now, event);
  }

  noteHandOver(from, count) {
    this.#handedOver += count;
    this.note("handed", { from, count, held: this.#handedOver - (this.port?.bytesRead ?? 0) });
  }
}
