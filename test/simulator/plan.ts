import { PROTOCOLS } from "./world/protocols.js";

const FRAMED = ["lines", "lines", "between", "packets", "slip", "cobs", "silence"];
const MIXED = ["packetsOrLines", "betweenOrLines", "announcedOrLines"];

/**
 * What kind of run a seed is. Each fault is left out of most runs, since a run that has them all gets no
 * request through, and so shows nothing.
 */
export function planOf(random) {
  const sometimes = (probability, ...values) => (random.chance(probability) ? random.pick(...values) : 0);
  const program = random.pick("bytes", "frames", "frames", "conversation", "conversation", "conversation");
  const protocol = {
    bytes: "bytes",
    frames: random.pick(...FRAMED, ...MIXED, "betweenOrLines", "silence", "readLine"),
    conversation: random.pick(...FRAMED, "lines", "packetsOrLines", "announcedOrLines"),
  }[program];
  const talks = program !== "conversation" || random.chance(0.4);
  // The manual says that silences go unseen while the event loop is blocked or the buffer is full.
  const timed = PROTOCOLS[protocol][0].gap !== undefined;
  const flood = program === "conversation" && protocol === "lines" ? sometimes(0.01, 170_000) : 0;
  // A server that hands over much and hangs up, again and again.
  const backlog = program === "bytes" && random.chance(0.003);
  const readInterval = timed ? 0 : sometimes(0.2, 5, 20, 200);
  // The device sends without a pause at the port's rate, into a kernel that holds 4096 bytes.
  const steady = readInterval > 0 && !backlog && !flood && random.chance(0.04);
  return {
    program,
    protocol,
    port: {
      ...(random.chance(0.2) && { rs485: true }),
      baudRate: steady ? random.pick(115_200, 921_600) : 9600,
      ...(readInterval && { readInterval }),
      ...((backlog || random.chance(0.6)) && {
        reconnect: { initialDelay: random.pick(1, 50), maxDelay: 200 },
      }),
      ...(!timed && !steady && random.chance(0.3) && { readBufferSize: random.pick(1, 16, 200) }),
    },
    device: {
      talk: talks ? random.pick(10, 60, 200) : 0,
      frames: random.int(3, 20),
      steady,
      joinsMidFrame: talks && random.chance(0.3),
      flood: backlog ? 700_000 : flood,
      delay: random.pick(1, 30, 80),
      late: sometimes(0.5, 0.1, 0.3),
      // As two devices on one bus can, it answers a request before an earlier one.
      overtakes: random.chance(0.15),
      /** How many of the frames of a mixed stream are of its first kind. */
      mix: random.pick(0.5, 0.5, 0.05),
      mute: sometimes(0.3, 0.1, 0.4),
      echo: program === "conversation" && !timed && random.chance(0.15),
      noise: sometimes(0.4, 0.1, 0.4),
      tooLong: program === "bytes" ? 0 : sometimes(0.1, 0.15),
      lineErrors: sometimes(0.12, 0.02, 0.1),
      chunk: random.pick(4, 16, 300, 300),
      pace: timed ? random.pick(0, 8) : random.pick(0, 2, 20),
    },
    kernel: {
      socket: backlog || random.chance(0.3),
      orderly: random.chance(0.3),
      latency: random.pick(0, 1),
      slow: !steady && random.chance(0.3),
      pauses: !timed && random.chance(0.5),
      outputRoom: random.pick(4096, 4096, 4096, 5),
      stalls: sometimes(0.1, 0.1),
      unplugs: backlog ? 14 : sometimes(timed ? 0.6 : 0.3, 1, 1, 3),
    },
    tasks: random.int(1, 3),
    steps: random.int(2, 6),
    aborts: sometimes(0.3, 0.1, 0.3),
    blocks: timed || steady ? 0 : sometimes(0.2, 0.2),
    /** How many calls it makes from inside listeners, subscribers, framings and tests of frames. */
    callbacks: sometimes(0.3, 2, 5, 12),
    fresh: program === "frames" && random.chance(0.3),
    /** How many requests also accept what the device says unasked. */
    acceptsAny: flood ? 1 : random.pick(0, 0.1, 0.1, 1),
    secrets: sometimes(0.2, 0.3),
    traced: random.chance(0.25),
    closesAfter: random.chance(0.15) ? random.time(600) : undefined,
  };
}
