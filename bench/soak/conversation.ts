// One conversation from open to close. Several tasks share a device that answers late, not at all, or unasked.
import { deepEqual, equal, ok } from "node:assert/strict";
import { SerialPort, type TermiosError } from "bun-termios";
import { Conversation, lines, type RequestOptions, type Turn } from "bun-termios/messages";
import { type FarEnd, farEnd } from "./far-end.js";
import type { Random } from "./random.js";
import { tally } from "./tally.js";

const LONG_TIMEOUT_MS = 50_000;

/** Answers `NAME` with `NAME done`, and notes all that it hears and says. */
class Device {
  readonly heard: string[] = [];
  readonly said: string[] = [];
  readonly #far: FarEnd;
  readonly #random: Random;
  #input = "";
  #output = "";

  constructor(far: FarEnd, random: Random) {
    this.#far = far;
    this.#random = random;
  }

  say(line: string): void {
    this.said.push(line);
    this.#output += `${line}\r\n`;
  }

  /** Moves a few bytes each way, so that lines are cut anywhere. */
  async step(): Promise<void> {
    const random = this.#random;
    const requests = (this.#input + this.#far.poll(random.size(256))).split("\n");
    this.#input = requests.pop() as string;
    for (const request of requests) {
      this.heard.push(request);
      if (random.chance(0.2)) this.say(`news ${this.said.length}`);
      if (!request.endsWith("?") || random.chance(0.7)) this.say(`${request} done`);
    }
    const next = Buffer.from(this.#output.slice(0, random.size(256)));
    if (next.length > 0) this.#output = this.#output.slice(this.#far.offer(next));
    await (random.chance(0.02) ? Bun.sleep(random.below(5)) : new Promise(setImmediate));
  }
}

export async function converse(random: Random): Promise<void> {
  using far = farEnd(random);
  tally[far.kind]++;
  const device = new Device(far, random);
  const port = await SerialPort.open(far.path, { baudRate: 115_200 });
  const conversation = new Conversation(port, lines({ send: "\n" }), { timeout: LONG_TIMEOUT_MS });
  const [replies, unclaimed, turns]: [string[], string[], string[]] = [[], [], []];
  let names = 0;

  async function ask(turn: Turn<string>, name: string, options: RequestOptions<string> = {}): Promise<void> {
    const reply = await turn.request(name, { ...options, accept: (line) => line.startsWith(`${name} `) });
    equal(reply, `${name} done`);
    replies.push(reply);
  }

  /** The device may ignore a question, so it is asked with a short time-out. */
  async function askBriefly(): Promise<void> {
    const limit = 1 + random.below(4);
    const wait = random.chance(0.5) ? { timeout: limit } : { signal: AbortSignal.timeout(limit) };
    await ask(conversation, `${names++}?`, wait).catch((error: TermiosError) => {
      if (error.code === "ETIMEDOUT") tally.timeouts++;
      else if (error.name === "TimeoutError") tally.aborts++;
      else throw error;
    });
  }

  async function takeTurn(turn: Turn<string>): Promise<void> {
    const name = `${names++}`;
    await ask(turn, `${name}a`);
    await Bun.sleep(random.below(2));
    await ask(turn, `${name}b`);
    turns.push(name);
  }

  async function task(): Promise<void> {
    for (let left = random.size(20); left > 0; left--) {
      if (random.chance(0.1)) await conversation.exclusive(takeTurn);
      else await (random.chance(0.2) ? askBriefly() : ask(conversation, `${names++}`));
    }
  }

  const listening = (async (): Promise<void> => {
    for await (const line of conversation) unclaimed.push(line);
  })();
  let busy = true;
  const program = Promise.all(Array.from({ length: random.size(6) }, task))
    // The device answers in order, so after this reply it owes nothing.
    .then(() => ask(conversation, "last"))
    .finally(() => {
      busy = false;
    });
  program.catch(() => {});
  while (busy) await device.step();
  await program;
  while (replies.length + unclaimed.length < device.said.length) await device.step();
  await port.close();
  await listening;

  deepEqual([...replies, ...unclaimed].sort(), device.said.toSorted(), "a frame was lost or repeated");
  equal(new Set(device.heard).size, device.heard.length, "a request was sent twice");
  for (const name of turns)
    ok(device.heard[device.heard.indexOf(`${name}a`) + 1] === `${name}b`, "a turn was not exclusive");
  tally.replies += replies.length;
  tally.unclaimed += unclaimed.length;
  tally.exclusiveTurns += turns.length;
}
