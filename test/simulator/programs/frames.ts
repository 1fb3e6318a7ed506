import { MAX_LENGTH } from "../world/protocols.js";
import { Program } from "./program.js";

/** Reads frames, one at a time and in loops. */
export class FramesProgram extends Program {
  #framing = this.plan.protocol === "readLine" ? undefined : this.framing();

  step() {
    const { port, random } = this;
    const options = random.chance(0.8) ? { timeout: this.timeout() } : {};
    if (random.chance(this.plan.fresh ? 0.25 : 0.05)) {
      const discarding = this.discard();
      return this.plan.fresh && random.chance(0.5) ? this.#read({ ...options, fresh: true }) : discarding;
    }
    if (this.plan.fresh && random.chance(0.4)) return this.#read({ ...options, fresh: true });
    if (random.chance(0.7)) return this.#read(options);
    const loop = this.#framing
      ? port.frames(this.#framing, options)
      : port.lines({ ...options, maxLength: MAX_LENGTH });
    return this.loop("frame", { options }, loop, random.int(1, 6));
  }

  async readTheRest() {
    for (;;) {
      const { failed, error } = await this.#read({ timeout: 2000 }, null);
      if (failed && !["ERR_LINE_ERROR", "ERR_FRAME_TOO_LONG"].includes(error?.code)) return;
    }
  }

  #read(options, signal) {
    const { port } = this;
    const read = (all) =>
      this.#framing ? port.readFrame(this.#framing, all) : port.readLine({ ...all, maxLength: MAX_LENGTH });
    return this.call("frame", { options }, read, signal);
  }
}
