import { expect, spyOn, test } from "bun:test";
import { exchange } from "../../../../src/cli/loopback/exchange.js";
import { checkRate } from "../../../../src/cli/loopback/rate-check.js";
import { connected } from "../../../support/pty.js";
import { loopBack, stty, workbench } from "../rig.js";

const statuses = ({ checks }) => Object.fromEntries(checks.map(({ name, status }) => [name, status]));

test("a looped pty passes, has no rate to measure, and gets its settings back", async () => {
  await using bench = workbench();
  const device = bench.pty();
  await stty(device.path, "4800");
  const before = await stty(device.path, "-g");
  using _ = loopBack(device);
  const { value, exitCode } = await bench.json(["loopback", device.path, "-d", "50ms"]);
  expect(statuses(value)).toEqual({
    wire: "ok",
    bytes: "ok",
    stream: "ok",
    rate: "skipped",
    "round-trip": "ok",
    "modem-lines": "skipped",
    "flow-control": "skipped",
  });
  expect(value).toMatchObject({ ok: true, settings: { baudRate: 115_200 }, system: { bun: Bun.version } });
  expect(exitCode).toBe(0);
  expect(await stty(device.path, "-g")).toBe(before);
});

test.each([0, 1, 2])(
  "a sound wire passes if the time ends %d looks at the clock after a round",
  async (looks) => {
    await using rig = await connected({ baudRate: 300 });
    using _ = loopBack(rig.far);
    const now = performance.now.bind(performance);
    let left = Number.POSITIVE_INFINITY;
    using _clock = spyOn(performance, "now").mockImplementation(() => now() + (left-- > 0 ? 0 : 60_000));
    const progress = () => {
      left = Math.min(left, looks);
    };
    const { sent, arrivals, mismatch } = await exchange({ port: rig.port }, Buffer.from("abc"), {
      duration: 60_000,
      progress,
    });
    expect([mismatch, arrivals.at(-1).bytes]).toEqual([undefined, sent]);
  },
);

test("the kernel's console is refused before it is opened", async () => {
  await using bench = workbench();
  const device = bench.pty();
  bench.machine.uart({ console: true, node: device.path });
  const { stderr, exitCode } = await bench.run(["loopback", device.path]);
  expect(stderr).toContain("it is the kernel's console");
  expect(exitCode).toBe(1);
  expect(device.poll()).toHaveLength(0);
});

/** Two seconds of 10-bit characters, in packets of 62 whose news is up to 9 ms late. The wire rests for `pause(time)`. */
function arrivalsAt(rate: number, pause = (_: number) => 0) {
  const arrivals = [];
  for (let bytes = 62, time = 0; time < 2000; bytes += 62) {
    time += (62 * 10_000) / rate + pause(time);
    arrivals.push({
      bytes,
      time: Math.max(time + ((bytes * 7919) % 10), (arrivals.at(-1)?.time ?? 0) + 0.01),
    });
  }
  return arrivals;
}

test.each([
  ["a true rate", arrivalsAt(115_200), {}, "ok", ""],
  ["one hiccup", arrivalsAt(115_200, (time) => (time > 900 && time < 906 ? 150 : 0)), {}, "ok", ""],
  ["a clock 3% fast", arrivalsAt(118_656), {}, "failed", "clock is not"],
  ["a clock 3% slow", arrivalsAt(111_744), {}, "failed", "clock is not"],
  ["an ignored rate", arrivalsAt(9600), {}, "failed", "runs at 9600"],
  ["an ignored frame", arrivalsAt(115_200), { parity: "even" }, "failed", "stays at 8N1"],
  ["a busy machine", arrivalsAt(115_200, (time) => time / 1000), {}, "warning", "uneven"],
  ["a starved machine", arrivalsAt(115_200, (time) => 8 + time / 300), {}, "warning", "uneven"],
  ["one lump", [{ bytes: 5000, time: 2000 }], {}, "warning", "too few"],
])("the timing of %s", (_, arrivals, frame, status, cause) => {
  const check = checkRate(arrivals, {
    baudRate: 115_200,
    dataBits: 8,
    parity: "none",
    stopBits: 1,
    ...frame,
  });
  expect({ status: check.status, cause: check.cause ?? "" }).toEqual({
    status,
    cause: expect.stringContaining(cause),
  });
});

test("a wrong rate over raw TCP is the server's setting, and no fault of a driver", () => {
  const settings = { baudRate: 115_200, dataBits: 8, parity: "none", stopBits: 1 };
  expect(checkRate(arrivalsAt(9600), settings, true)).toMatchObject({
    status: "failed",
    cause: expect.stringContaining("the server's port has another rate"),
  });
});
