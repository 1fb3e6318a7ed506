// One port from open to close, with traffic both ways and everything going wrong that may.
import { equal, ok } from "node:assert/strict";
import { SerialPort, type TermiosError, type WaitOptions } from "bun-termios";
import { type FarEnd, farEnd } from "./far-end.js";
import type { Random } from "./random.js";
import { tally } from "./tally.js";
import { Traffic } from "./traffic.js";

const LARGEST_CHUNK = 65_536;

interface Run {
  readonly port: SerialPort;
  readonly random: Random;
  readonly slowest: number;
  readonly inbound: Traffic;
  readonly outbound: Traffic;
  /** The codes with which calls may fail from now on. */
  readonly endings: Set<string>;
}

export async function runPort(random: Random, meanBytes: number): Promise<void> {
  using far = farEnd(random);
  tally[far.kind]++;
  // Over the network, `drain` waits for as long as the bytes would take on the wire.
  const slowest = far.kind === "pty" ? 50 : 20e6;
  const lineErrors = random.chance(0.3) ? "fail" : "ignore";
  const port = await SerialPort.open(far.path, {
    baudRate: slowest,
    readBufferSize: 255 + random.size(100_000),
    lineErrors,
  });
  const [inbound, outbound] = [0, 1].map(() => new Traffic(random, random.below(meanBytes))) as [
    Traffic,
    Traffic,
  ];
  const run: Run = { port, random, slowest, inbound, outbound, endings: new Set() };
  let disconnects = 0;
  port.addEventListener("disconnect", () => disconnects++);

  const ending = random.next();
  const endAt = ending < 0.3 ? random.below(inbound.length + outbound.length) : Number.POSITIVE_INFINITY;
  const moved = (): number => inbound.sent + outbound.received;
  let busy = true;
  const program = Promise.all([readAll(run), writeAll(run)]).finally(() => {
    busy = false;
  });
  program.catch(() => {});
  const lagging = (): boolean => outbound.received < outbound.length;
  while ((busy || lagging()) && moved() < endAt) await playDevice(run, far);

  const unplugged = busy && ending < 0.15;
  if (unplugged) {
    tally.unplugs++;
    run.endings.add("ERR_DISCONNECTED");
    far.hangUp();
    equal((await port.closed)?.code, "ERR_DISCONNECTED");
  } else {
    if (busy) tally.suddenCloses++;
    run.endings.add("ERR_PORT_CLOSED");
    await closeAtOnce(run, far);
  }
  await program;
  equal(outbound.sent, port.bytesWritten, "the writes' own counts do not add up");
  equal(disconnects, unplugged ? 1 : 0);
  if (endAt === Number.POSITIVE_INFINITY)
    ok(inbound.received === inbound.length && outbound.received === outbound.length);
  tally.bytes += inbound.received + outbound.received;
}

async function closeAtOnce(run: Run, far: FarEnd): Promise<void> {
  const { port, random, inbound, outbound } = run;
  const owesInput = inbound.received < inbound.length;
  const lost = await port.close({ timeout: random.below(3) }).then(
    () => false,
    (error: TermiosError) => {
      ok(far.kind !== "pty" && error.code === "ETIMEDOUT" && Number(error.unsent) > 0, error);
      return true;
    },
  );
  // TCP resets a connection that is closed while input still comes, and the server may then drop what it holds.
  if (lost || (far.kind !== "pty" && owesInput)) return outbound.check(far.poll(LARGEST_CHUNK));
  while (outbound.received < port.bytesWritten) await playDevice(run, far, false);
  equal(far.poll(1).length, 0, "more came than the port says it wrote");
}

async function playDevice({ random, inbound, outbound }: Run, far: FarEnd, sends = true): Promise<void> {
  const next = inbound.upcoming(random.size(LARGEST_CHUNK));
  if (sends && next.length > 0) inbound.sent += far.offer(next);
  outbound.check(far.poll(random.size(LARGEST_CHUNK)));
  await maybeStall(random);
  await new Promise(setImmediate);
}

async function readAll(run: Run): Promise<void> {
  const { port, random, inbound } = run;
  while (inbound.received < inbound.length) {
    const size = Math.min(random.size(LARGEST_CHUNK), inbound.length - inbound.received);
    const wait = shortLimit(random);
    const reads = [
      () => port.read(wait),
      () => port.readExactly(size, wait),
      () => port.readUntil(inbound.expected(size - 1), wait),
      () => port.readFrame({ ...wait, gap: 1, length: size }),
    ];
    try {
      inbound.check(await (reads[random.below(reads.length)] as () => Promise<Uint8Array>)());
    } catch (error) {
      if (hasEnded(run, error)) return;
    }
    await maybeStall(random);
  }
}

async function writeAll(run: Run): Promise<void> {
  const { port, random, outbound } = run;
  for (let ended = false; !ended && outbound.sent < outbound.length; await maybeStall(random)) {
    // A write that gives up leaves a hole if others are queued behind it, so only the last of a batch may.
    const calls: Promise<unknown>[] = [];
    let [ahead, accepted] = [0, 0];
    for (let left = random.size(8); left > 0; left--) {
      const chunk = outbound.upcoming(random.size(LARGEST_CHUNK), ahead);
      const before = port.bytesWritten;
      ahead += chunk.length;
      const count = (bytes: number): void => {
        accepted += bytes;
      };
      const writing = port.write(chunk, left === 1 ? shortLimit(random) : {}).then(
        () => count(chunk.length),
        (error: TermiosError) => {
          ok(
            error.bytesWritten !== undefined && port.bytesWritten >= before + error.bytesWritten,
            String(error),
          );
          count(error.bytesWritten);
          throw error;
        },
      );
      calls.push(writing);
      if (random.chance(0.03)) calls.push(port.drain(shortLimit(random)));
      if (random.chance(0.03))
        calls.push(
          port
            .configure({ baudRate: run.slowest + random.size(4e6) }, shortLimit(random))
            .then(() => tally.reconfigurations++),
        );
    }
    for (const result of await Promise.allSettled(calls)) {
      if (result.status === "rejected" && hasEnded(run, result.reason)) ended = true;
    }
    outbound.sent += accepted;
  }
}

function shortLimit(random: Random): WaitOptions {
  if (random.chance(0.8)) return {};
  return random.chance(0.5) ? { timeout: random.below(3) } : { signal: AbortSignal.timeout(random.below(3)) };
}

/** Throws an error that nothing explains. */
function hasEnded({ endings }: Run, error: unknown): boolean {
  const { code, name } = error as TermiosError;
  if (code === "ETIMEDOUT") tally.timeouts++;
  else if (name === "TimeoutError") tally.aborts++;
  else if (!endings.has(code)) throw error;
  return endings.has(code);
}

async function maybeStall(random: Random): Promise<void> {
  if (!random.chance(0.01)) return;
  tally.stalls++;
  await Bun.sleep(random.below(10));
}
