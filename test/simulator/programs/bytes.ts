import { toBytes } from "../history.js";
import { Program } from "./program.js";

/** Reads and writes bytes. */
export class BytesProgram extends Program {
  step() {
    const { port, random } = this;
    const options = { timeout: random.chance(0.7) ? this.timeout() : 2500 };
    const length = random.int(1, 40);
    switch (random.int(0, 9)) {
      case 0:
      case 1:
        return this.call("read", { options: { ...options, maxLength: length } }, (all) => port.read(all));
      case 2:
      case 3:
        return this.call("readExactly", { length, options }, (all) => port.readExactly(length, all));
      case 4:
        // It skips the rest of a damaged or overlong frame, which the program of frames covers.
        if (this.plan.device.lineErrors > 0 || this.plan.device.flood) return this.step();
        return this.call("readUntil", { options }, (all) => port.readUntil("\n", all));
      case 5:
        return this.loop("read", {}, port[Symbol.asyncIterator](), random.int(1, 4));
      case 6:
        return random.chance(0.4) ? this.discard() : this.step();
      default:
        return this.#write(random.text(length, "abcdefghijklmnopqrstuvwxyz"), options);
    }
  }

  async readTheRest() {
    const read = (all) => this.port.read(all);
    for (;;) {
      const { failed, error } = await this.call("read", { options: { timeout: 1000 } }, read, null);
      if (failed && error?.code !== "ERR_LINE_ERROR") return;
    }
  }

  #write(bytes, options) {
    return this.call("write", { bytes, options }, (all) => {
      const buffer = toBytes(bytes);
      const writing = this.port.write(buffer, all);
      buffer.fill("!");
      return writing;
    });
  }
}
