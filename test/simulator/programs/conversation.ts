import { Conversation } from "../../../src/messages/index.js";
import { SECRET } from "../world/protocols.js";
import { Program } from "./program.js";

/**
 * Makes requests. The message "?7/2;" is request 7, and asks for two parts before the end of the reply. Nothing
 * that the program tests in a reply says which request it answers.
 */
export class ConversationProgram extends Program {
  #requests = 0;
  #defaults = {
    timeout: this.random.pick(50, 200, 200, 1000),
    retries: this.random.pick(0, 0, 1, 2),
    pause: this.random.pick(0, 0, 0, 20),
    settle: this.random.pick(0, 100, 800),
    echo: this.plan.device.echo,
  };
  #talk = new Conversation(this.port, this.framing(), this.#defaults);
  #loop;

  main() {
    if (!this.plan.device.flood && this.random.chance(0.5)) this.#listen();
    return super.main();
  }

  step() {
    const { random } = this;
    if (!random.chance(0.08)) return this.#exchange(this.#talk);
    const task = async (turn, call) => {
      for (let steps = random.int(1, 3); steps > 0; steps--) {
        await this.#exchange(turn, call.index);
        if (random.chance(0.3)) await this.pause();
      }
    };
    return this.call("exclusive", {}, (all, call) => this.#talk.exclusive((turn) => task(turn, call), all));
  }

  async readTheRest() {
    this.#listen();
    const { events } = this.run.history;
    const isRunning = ({ name, message, result }) => (message || name === "exclusive") && !result;
    // Until every exchange has ended by itself, and the loop has taken what is left.
    for (let seen = 0; seen !== events.length || events.some(isRunning); ) {
      seen = events.length;
      await Bun.sleep(4000);
    }
  }

  #listen() {
    this.#loop ??= this.loop("unclaimed", {}, this.#talk[Symbol.asyncIterator](), Number.POSITIVE_INFINITY);
  }

  #exchange(talk, turn) {
    const { random } = this;
    const name = random.pick("request", "request", "request", "request", "collect", "collect", "send");
    const request = ++this.#requests;
    const parts = name === "collect" ? random.int(0, 3) : 0;
    const options = { raw: true };
    if (random.chance(0.2)) options.timeout = random.pick(20, 100, 400);
    if (random.chance(0.1)) options.retries = random.int(0, 2);
    if (random.chance(0.1)) options.settle = random.pick(0, 50, 300);
    if (name === "collect" && random.chance(0.3)) options.idleTimeout = random.pick(40, 150);
    if (random.chance(this.plan.secrets)) options.secret = true;
    // A device's own talk can look like a reply.
    const accepts = name === "request" && random.chance(this.plan.acceptsAny) ? "RU" : "R";
    const letters = { request: { accept: accepts }, collect: { accept: "P", until: "R" } }[name] ?? {};
    const tests = Object.fromEntries(Object.entries(letters).map(([key, one]) => [key, this.#test(one)]));
    const message = `?${request}/${name === "send" ? "" : parts}${options.secret ? SECRET : ""};`;
    const settings = { ...this.#defaults, ...(options.idleTimeout && { timeout: Infinity }), ...options };
    const details = {
      request,
      parts,
      turn,
      message,
      letters,
      options,
      settings,
    };
    return this.call(name, details, (all) => talk[name](message, { ...all, ...tests }));
  }

  #test(letters) {
    const pattern = new RegExp(`<[${letters}]\\d`);
    if (this.plan.callbacks === 0) return pattern;
    return (frame) => {
      this.callBack("accept");
      return pattern.test(typeof frame === "string" ? frame : Buffer.from(frame).toString("latin1"));
    };
  }
}
