// One seeded life of a supervisor on the simulated clock. It checks nothing, and returns a log for checker.ts.

import { ProfileSupervisor } from "../../../../src/profiles/supervisor/supervisor.js";
import { Random } from "../../../simulator/random.js";
import { simulatedClock } from "../../../support/clock.js";
import { simulatedMachine } from "./machine.js";

const [SINGLE, SCANNER, OTHER] = ["0403:6001", "05e0:1200", "1a86:7523"];
const ADAPTERS = [[SINGLE, "A"], [SINGLE, "B"], [SINGLE, "C"], [SCANNER], [SCANNER], [SCANNER], [OTHER]];

export async function runScenario(seed) {
  using clock = simulatedClock(0);
  const random = new Random(seed);
  const pick = (list) => random.pick(...list);
  /** From 1, with every order of magnitude as likely as the next. */
  const upTo = (most) => Math.floor(most ** random.next());
  const events = [];
  const log = (type, facts) => events.push({ at: clock.now, type, ...facts });
  let calm = false;
  const machine = simulatedMachine({
    log,
    latency: () => upTo(20),
    fault: () => (!calm && random.chance(0.05) ? "EACCES" : undefined),
  });

  const profile = (device, multiple = false) => ({
    device,
    multiple,
    enabled: random.chance(0.9),
    baudRate: pick([9600, 19_200]),
    app: { version: random.int(0, 1) },
    reconnect: {
      initialDelay: pick([10, 100]),
      maxDelay: pick([100, 2000]),
      ...(random.chance(0.25) && { giveUpAfter: pick([500, 5000]) }),
      ...(random.chance(0.15) && { afterSilence: 3000 }),
    },
  });
  const single = (serial) => profile({ usb: SINGLE, serial });
  let ports = { a: single("A"), b: single("B"), c: single("C"), scanner: profile({ usb: SCANNER }, true) };

  function edit() {
    const { a, b, c, ...rest } = ports;
    ports = pick([
      () => ports,
      () => ({ ...ports, a: { ...a, device: b.device }, b: { ...b, device: a.device } }),
      () => ({ ...ports, a: profile(a.device) }),
      () => ({ ...ports, b: { ...b, app: { version: b.app.version + 1 } } }),
      () => ({ ...ports, scanner: profile({ usb: SCANNER }, true) }),
      () => (c ? { a, b, ...rest } : { ...ports, c: single("C") }),
    ])();
  }

  const read = async (port, options, pause = 0) => {
    const open = port.fd;
    for await (const line of port.lines(options)) {
      log("read", { open, line });
      if (pause) await Bun.sleep(pause);
    }
  };
  const STYLES = {
    reads: (port) => read(port),
    readsSlowly: (port) => read(port, {}, 900),
    readsUntilSignal: (port, signal) => read(port, { signal }),
    hangs: () => new Promise(() => {}),
    hangsOnOutput: (port) =>
      port
        .write("x")
        .catch(() => {})
        .then(STYLES.hangs),
    returns: () => Bun.sleep(upTo(3000)),
    closesAndReturns: (port) => port.close(),
    throws: () => Bun.sleep(upTo(15_000)).then(() => Promise.reject(new Error("Thrown."))),
    throwsAtOnce: () => Promise.reject(),
  };
  const STYLE_NAMES = [
    ...Object.keys(STYLES),
    "reads",
    "reads",
    "throwsAtOnce",
    "throwsAtOnce",
    "throwsAtOnce",
  ];

  async function handler(port, { name, app, signal }) {
    const style = calm ? "reads" : pick(STYLE_NAMES);
    const open = port.fd;
    log("call", { open, name, app, style });
    signal.addEventListener("abort", () => {
      log("abort", { open, code: signal.reason.code });
      if (!calm && random.chance(0.05)) reload();
    });
    try {
      await STYLES[style](port, signal);
      log("return", { open });
    } catch (error) {
      log("throw", { open });
      throw error;
    }
  }

  let closing: Promise<unknown> | undefined;
  function reload() {
    if (closing) return;
    edit();
    const load = log("load", { ports });
    void agent.reload(machine.profiles({ ports })).then(() => log("loaded", { load }));
  }
  function close() {
    if (!closing) log("stop");
    closing = agent.close().then(() => log("stopped"));
  }

  const adapters = ADAPTERS.map((identity) => random.chance(0.7) && machine.plugIn(...identity));
  log("load", { ports });
  const agent = new ProfileSupervisor(machine.profiles({ ports }), handler, machine.devices);
  const closesEarly = random.chance(0.3);
  agent.addEventListener("change", ({ status }) => {
    log("change", { status });
    agent.status();
    if (!calm && random.chance(0.03)) reload();
    if (closesEarly && random.chance(0.02)) close();
  });

  function toggle(index) {
    if (adapters[index]) adapters[index].unplug();
    adapters[index] = !adapters[index] && machine.plugIn(...ADAPTERS[index]);
    if (adapters[index]) adapters[index].stalled = random.chance(0.3);
  }
  const talk = () => {
    for (const adapter of machine.plugged) adapter.say();
  };

  let time = 0;
  for (let step = 0; step < 60; step++) {
    time += upTo(4000) - 1;
    const index = random.int(0, adapters.length - 1);
    const replug = () => [toggle(index), toggle(index)];
    clock.after(time, pick([talk, talk, talk, () => toggle(index), () => toggle(index), replug, reload]));
  }
  await clock.advance(time);

  // Now every new handler works and every device talks, so the supervisor must come to rest.
  calm = true;
  const talking = setInterval(talk, 1500);
  if (!closesEarly) await clock.advance(40_000);
  clearInterval(talking);
  if (!closesEarly) {
    await clock.advance(1000);
    log("rest", { statuses: agent.status(), timers: clock.timers });
  }
  close();
  await clock.until(closing);
  await clock.runUntilIdle();
  log("end", { statuses: agent.status(), watches: machine.watches.size });
  return events;
}
