import { Conversation, lines } from "bun-termios/messages";
import { simulatedClock } from "../../support/clock.js";
import { memoryDevice } from "../../support/memory-transport.js";

/**
 * A conversation with a device in memory, on the simulated clock, which starts at 0.
 * `answer(message, count)` is told of each sending, and gives `[delay, text]` pairs.
 */
export async function simulated(
  options,
  answer = () => [],
  { framing = lines({ send: "\r" }), port: portOptions } = {},
) {
  const sendings = [];
  const device = memoryDevice({
    send(bytes) {
      if (rig.stalled) return 0;
      const message = Buffer.from(bytes).toString("latin1").trim();
      sendings.push(`${message}@${clock.now}`);
      for (const [delay, text] of answer(message, sendings.length) ?? []) rig.say(delay, text);
      return bytes.length;
    },
  });
  const port = await device.open(portOptions);
  const clock = simulatedClock(0);
  const talk = new Conversation(port, framing, options);
  const rig = {
    clock,
    device,
    port,
    talk,
    /** Each as `message@time`. */
    sendings,
    stalled: false,
    say: (delay, text) => clock.after(delay, () => device.write(Buffer.from(text, "latin1"))),
    /** Runs calls to their ends, and gives the result or the error's code of each. */
    results: (...calls) =>
      clock.until(Promise.all(calls.map((call) => call.catch((error) => error.code ?? error)))),
    async [Symbol.asyncDispose]() {
      using _ = clock;
      await clock.until(port.close());
    },
  };
  return rig;
}

export async function unclaimed(talk, count) {
  const frames = [];
  for await (const frame of talk) if (frames.push(frame) === count) break;
  return frames;
}
