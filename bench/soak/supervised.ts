// One supervisor from start to close. One device streams throughout, while its neighbour is replugged, its
// neighbour's handler throws or hangs, and the profiles are reloaded.
import { equal, ok } from "node:assert/strict";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { SerialPort } from "bun-termios";
import { defineProfiles, type Profiles, supervise } from "bun-termios/profiles";
import { type FarEnd, ptyEnd } from "./far-end.js";
import type { Random } from "./random.js";
import { tally } from "./tally.js";
import { Traffic } from "./traffic.js";

/** Counted, and not left to chance, so that even a short soak has some that hang. */
let handlers = 0;

export async function runSupervisor(random: Random, bytes: number): Promise<void> {
  using cleanup = new DisposableStack();
  const folder = cleanup.adopt(mkdtempSync(join(tmpdir(), "soak-")), (path) =>
    rmSync(path, { recursive: true }),
  );
  const link = join(folder, "tty");
  const steady = cleanup.use(ptyEnd());
  const plugIn = (): FarEnd => {
    const far = cleanup.use(ptyEnd());
    symlinkSync(far.path, link);
    return far;
  };
  const multiple = random.chance(0.5);
  const profiles = (version: number): Profiles =>
    defineProfiles<string>({
      defaults: { baudRate: 9600, reconnect: { initialDelay: 1, maxDelay: 4 } },
      ports: { steady: { device: steady.path }, other: { device: link, multiple, app: { version } } },
    });

  const traffic = new Traffic(random, bytes);
  const ports: SerialPort[] = [];
  let command = Promise.withResolvers<void>();
  let calls = 0;
  await using agent = supervise(profiles(0), {
    async steady(port) {
      ports.push(port);
      for await (const chunk of port) traffic.check(chunk);
    },
    async other(port) {
      ports.push(port);
      calls++;
      command = Promise.withResolvers();
      const hangs = ++handlers % 100 === 0;
      if (hangs) tally.hungHandlers++;
      await Promise.race(hangs ? [command.promise] : [command.promise, port.closed]);
    },
  });

  /** Streams until the condition holds. */
  async function until(condition: () => boolean): Promise<void> {
    while (!condition()) {
      const [{ state, restarts, error } = {}] = agent.status();
      ok(restarts === 0 && error === undefined, `the steady port was disturbed: ${error?.message}`);
      const next = traffic.upcoming(random.size(8192));
      if (state === "running" && next.length > 0) traffic.sent += steady.offer(next);
      await (next.length > 0 ? new Promise(setImmediate) : Bun.sleep(1));
    }
  }

  let far = plugIn();
  for (let step = 1, steps = 1 + random.below(8); step <= steps; step++) {
    await until(() => calls >= step);
    const action = (["supervisedReplugs", "handlerThrows", "reloads"] as const)[random.below(3)] ?? "reloads";
    tally[action]++;
    if (action === "handlerThrows") command.reject(new Error("Thrown by the soak."));
    else if (action === "reloads") void agent.reload(profiles(step));
    else {
      rmSync(link);
      far.hangUp();
      if (random.chance(0.5)) await Bun.sleep(random.below(10));
      far = plugIn();
    }
    await until(() => calls > step);
    equal(calls, step + 1, "a handler was called twice for one connection");
  }
  await until(() => traffic.received === traffic.length);
  equal(agent.status()[0]?.stats.received, traffic.length);
  await agent.close();
  ok(
    ports.every(({ connected }) => !connected),
    "a port outlived its supervisor",
  );
  tally.bytes += traffic.received;
}
