import { describe, expect, test } from "bun:test";
import { randomBytes } from "node:crypto";
import { tcgetattr } from "bun-termios/termios";
import { simulatedClock } from "../../support/clock.js";
import { connected as connectedPty } from "../../support/pty.js";
import { failure, stillPending } from "../../support/wait.js";
import { PTY, TRANSPORTS, testWhere } from "./transports.js";

/** A port whose far end has told it to stop sending. */
async function stopped({ connected, pause }) {
  const rig = await connected(pause.options);
  pause.stop(rig.far);
  await rig.far.send(".");
  await rig.port.read();
  return { ...rig, resume: () => pause.go(rig.far) };
}

describe.each(TRANSPORTS)("writing (%s)", (_, transport) => {
  test("text, views and buffers go out whole and in call order", async () => {
    await using rig = await transport.connected();
    const { port, far } = rig;
    const big = randomBytes(700_000);
    const view = new DataView(Uint8Array.of(9, 1, 2, 9).buffer, 1, 2);
    const writes = ["é", big, view, "", Uint8Array.of(3).buffer, big].map((data) => port.write(data));
    const wanted = Buffer.concat([Buffer.from("é"), big, Buffer.from([1, 2, 3]), big]);
    expect(wanted.equals(await far.receive(wanted.length))).toBe(true);
    await Promise.all(writes);
    expect(port.bytesWritten).toBe(wanted.length);
  });

  testWhere(transport.pause)("the caller may reuse its buffer at once", async () => {
    await using rig = await stopped(transport);
    using clock = simulatedClock();
    const data = Buffer.from("keep");
    const writing = rig.port.write(data);
    data.fill(0);
    expect(await clock.stillPending(writing)).toBe(true);
    rig.resume();
    expect(await rig.far.receiveText(4)).toBe("keep");
  });

  test.each([["timeout"], ["signal"]])(
    "a write ended by its %s says how much went out, and no more does",
    async (how) => {
      await using rig = await transport.connected();
      const { port, far } = rig;
      const options = how === "timeout" ? { timeout: 50 } : { signal: AbortSignal.timeout(50) };
      const error = await failure(port.write(Buffer.alloc(1e6, "x"), options));
      expect(error).toMatchObject(how === "timeout" ? { code: "ETIMEDOUT" } : { name: "TimeoutError" });
      expect(error.bytesWritten).toBeGreaterThan(0);
      const next = port.write("|");
      expect(await far.receiveText(error.bytesWritten + 1)).toBe(`${"x".repeat(error.bytesWritten)}|`);
      await next;
    },
  );

  testWhere(transport.pause)("one abort stops every write that shares the signal", async () => {
    await using rig = await stopped(transport);
    const controller = new AbortController();
    const writes = ["a", "b"].map((data) => failure(rig.port.write(data, { signal: controller.signal })));
    rig.resume();
    Bun.sleepSync(20);
    controller.abort();
    const [reason] = await Promise.all(writes);
    expect(reason.bytesWritten).toBeUndefined();
    await rig.port.write("c");
    expect(await rig.far.receiveText(1)).toBe("c");
  });

  testWhere(transport.pause)("the queue is bounded", async () => {
    await using rig = await stopped(transport);
    const first = failure(rig.port.write(new Uint8Array(64 * 2 ** 20)));
    expect(await failure(rig.port.write("x"))).toMatchObject({ code: "ENOBUFS", bytesWritten: 0 });
    await rig.port.discard("output");
    expect(await first).toMatchObject({ code: "ECANCELED", bytesWritten: 0 });
    rig.resume();
    await rig.port.write("y");
    expect(await rig.far.receiveText(1)).toBe("y");
  });

  test("a write with room never times out, however many came before", async () => {
    await using rig = await transport.connected();
    for (let count = 0; count < 600; count++) await rig.port.write("x", { timeout: 0 });
    expect(rig.port.bytesWritten).toBe(600);
  });

  test("a loop of writes that never wait still lets timers run", async () => {
    await using rig = await transport.connected();
    let fired = false;
    setTimeout(() => {
      fired = true;
    });
    let writes = 0;
    for (; !fired && writes < 1e6; writes++) {
      await rig.port.write("x");
      rig.far.poll();
    }
    expect(fired).toBe(true);
  });
});

describe.each(TRANSPORTS)("the output queue (%s)", (_, transport) => {
  testWhere(transport.pause)(
    "drain, sendBreak and configure time out behind a stalled write, and do nothing later",
    async () => {
      await using rig = await stopped(transport);
      const { port } = rig;
      const writing = port.write("a");
      const wait = { timeout: 10 };
      for (const call of [
        port.drain(wait),
        port.sendBreak(1, wait),
        port.configure({ baudRate: 300 }, wait),
      ].map(failure)) {
        expect((await call).code).toBe("ETIMEDOUT");
      }
      rig.resume();
      await writing;
      await port.drain();
      expect(transport.rateOf(rig.far)).toBe(115_200);
    },
  );

  testWhere(transport.name !== "tcp")("a break holds later writes back, and an abort ends it", async () => {
    await using rig = await transport.connected();
    const controller = new AbortController();
    const breaking = failure(rig.port.sendBreak(600_000, { signal: controller.signal }));
    const writing = rig.port.write("x");
    expect(await stillPending(writing, 100)).toBe(true);
    controller.abort("enough");
    expect(await breaking).toBe("enough");
    expect(await rig.far.receiveText(1)).toBe("x");
  });
});

describe.each(TRANSPORTS)("closing (%s)", (_, transport) => {
  test("a clean close loses nothing, and takes no more", async () => {
    // A server that has not read everything is given the time that the bytes take at this rate.
    await using rig = await transport.connected({ baudRate: 100_000_000 });
    const { port, far } = rig;
    const data = randomBytes(300_000);
    const writing = port.write(data);
    const closing = port.close();
    expect(await failure(port.write("late"))).toMatchObject({ code: "ERR_PORT_CLOSED", bytesWritten: 0 });
    const head = await far.receive(data.length - 10_000);
    expect(await closing).toEqual({ unsent: 0 });
    expect(data.equals(Buffer.concat([head, await far.receive(10_000)]))).toBe(true);
    expect([await writing, await port.closed, port.fd]).toEqual([undefined, undefined, -1]);
  });

  test("a far end that echoes does not stall the close", async () => {
    await using rig = await transport.connected({ readBufferSize: 1 });
    const writing = rig.port.write(new Uint8Array(400_000));
    await rig.far.send("full");
    const closing = rig.port.close();
    for (let round = 0; round < 38; round++) await rig.far.send(await rig.far.receive(10_000));
    await rig.far.receive(20_000);
    expect([await closing, await writing]).toEqual([{ unsent: 0 }, undefined]);
  });

  testWhere(transport.pause)("a second close with a time-out cuts an unlimited one short", async () => {
    await using rig = await stopped(transport);
    const writing = failure(rig.port.write("abc"));
    const unlimited = rig.port.close({ timeout: Number.POSITIVE_INFINITY });
    expect(await rig.port.close({ timeout: 0 })).toEqual({ unsent: 3 });
    expect([await unlimited, (await writing).code]).toEqual([{ unsent: 3 }, "ERR_PORT_CLOSED"]);
  });

  test("it rejects reads, ends loops, and may be repeated", async () => {
    await using rig = await transport.connected();
    const { port } = rig;
    const reading = failure(port.read());
    const loops = [Array.fromAsync(port.lines()), Array.fromAsync(port)];
    await Promise.all([port.close(), port.close()]);
    expect([(await reading).code, await Promise.all(loops)]).toEqual(["ERR_PORT_CLOSED", [[], []]]);
    for (const call of [
      port.read(),
      port.drain(),
      port.getSignals(),
      port.discard("both"),
      port.configure({}),
    ].map(failure)) {
      expect((await call).code).toBe("ERR_PORT_CLOSED");
    }
    expect(await port.close()).toEqual({ unsent: 0 });
  });
});

describe("writing on a tty", () => {
  test("configure waits for earlier writes, and later ones wait for it", async () => {
    await using rig = await stopped(PTY);
    const { port, far } = rig;
    using clock = simulatedClock();
    const calls = [
      port.write("a\n"),
      port.configure({ baudRate: 300, termios: { OPOST: true, ONLCR: true } }),
      port.write("b\n"),
      port.drain(),
    ];
    expect(await clock.stillPending(calls[1])).toBe(true);
    expect(tcgetattr(far.slave).ospeed).toBe(115_200);
    rig.resume();
    await clock.waitFor(Promise.all(calls));
    expect(await far.receiveText(5)).toBe("a\nb\r\n");
    expect([tcgetattr(far.slave).ospeed, port.settings.baudRate, port.settings.flowControl]).toEqual([
      300,
      300,
      "software",
    ]);
  });

  test("a refused configure changes nothing, and is forgotten", async () => {
    await using rig = await connectedPty();
    const before = tcgetattr(rig.far.slave);
    const error = await failure(rig.port.configure({ baudRate: 300, parity: "even" }));
    expect(error.refused).toEqual([{ setting: "parity", requested: "even", actual: "none" }]);
    expect(tcgetattr(rig.far.slave)).toEqual(before);
    await rig.port.configure({ stopBits: 2 });
    expect(rig.port.settings).toMatchObject({ baudRate: 115_200, parity: "none", stopBits: 2 });
  });

  test("a changed option wins over an earlier termios flag", async () => {
    await using rig = await connectedPty({ termios: { CRTSCTS: true, CSTOPB: true } });
    await rig.port.configure({ flowControl: "none" });
    expect(rig.port.settings).toMatchObject({ flowControl: "none", stopBits: 2 });
  });

  test("line control that a pty lacks is ERR_UNSUPPORTED, naming the driver", async () => {
    await using rig = await connectedPty();
    const { port } = rig;
    const calls = [
      port.getSignals(),
      port.setSignals({ dtr: true }),
      port.waitForSignals(),
      port.counters(),
      port.configure({ lowLatency: true }),
    ];
    for (const error of await Promise.all(calls.map(failure))) {
      expect([error.code, error.message]).toEqual([
        "ERR_UNSUPPORTED",
        expect.stringContaining("its driver, pty,"),
      ]);
    }
  });

  test.each([
    ["by default", () => undefined],
    ["at its time-out", () => ({ timeout: 20 })],
    ["at its signal", () => ({ signal: AbortSignal.timeout(20) })],
  ])("a stalled close gives up %s and counts what was never sent", async (_, options) => {
    await using rig = await connectedPty();
    const writing = failure(rig.port.write(new Uint8Array(500_000)));
    const { unsent } = await rig.port.close(options());
    const error = await writing;
    expect([error.code, error.bytesWritten + unsent]).toEqual(["ERR_PORT_CLOSED", 500_000]);
    expect((await rig.port.closed).unsent).toBe(unsent);
    expect((await rig.far.receive(error.bytesWritten)).length).toBe(error.bytesWritten);
  });

  test("a long break is not taken for a stall", async () => {
    await using rig = await connectedPty();
    const calls = [rig.port.sendBreak(2600), rig.port.write("x")];
    expect(await rig.port.close()).toEqual({ unsent: 0 });
    await Promise.all(calls);
  });
});
