import { describe, expect, test } from "bun:test";
import { failure, until } from "../../support/wait.js";
import { observe } from "../support/chips.js";
import { CDC_ACM, connected, FTDI, here, PL011, UART_16550 } from "../support/drivers.js";

const text = (bytes) => Buffer.from(bytes).toString("latin1");

describe.each(here(UART_16550, PL011, FTDI))("%s sending a break", (_, driver) => {
  test("is never short, and is not rounded up to tenths of a second", async () => {
    await using chip = await observe(driver);
    await using rig = await connected(driver);
    let shortest = Number.POSITIVE_INFINITY;
    // A busy host can only add time, so the shortest of several shows what the package does.
    for (let count = 0; count < 8 || (shortest >= 80 && count < 100); count++) {
      await rig.port.sendBreak(15);
      const [start, end] = (await chip.changes("break")).slice(-2);
      expect([start.value, end.value]).toEqual([true, false]);
      shortest = Math.min(shortest, end.at - start.at);
    }
    expect(shortest).toBeWithin(14, 80);
  });

  test("leaves the event loop running, holds later writes back, and ends at an abort", async () => {
    await using chip = await observe(driver);
    await using rig = await connected(driver);
    const { port, far } = rig;
    const controller = new AbortController();
    const { signal } = controller;
    const calls = Promise.all([
      port.write("a"),
      failure(port.sendBreak(600_000, { signal })),
      port.write("b"),
    ]);
    await until(async () => (await chip.state()).break);
    expect(text(await far.receive(1))).toBe("a");
    expect(await far.take()).toHaveLength(0);
    controller.abort();
    expect((await calls)[1]).toBe(signal.reason);
    expect(await chip.history("break")).toEqual([true, false]);
    expect(text(await far.receive(1))).toBe("b");
  });

  test("a close lets go of the line, in a timed break and in a held one", async () => {
    for (const begin of [(port) => port.sendBreak(600_000), (port) => port.setSignals({ break: true })]) {
      await using chip = await observe(driver);
      await using rig = await connected(driver);
      const sending = begin(rig.port).catch(() => {});
      await until(async () => (await chip.state()).break);
      await rig.port.close({ timeout: 100 });
      await sending;
      expect(await chip.history("break")).toEqual([true, false]);
    }
  });
});

describe.each(here(CDC_ACM))("%s", (_, driver) => {
  test("a break from the device fails a read, and is counted", async () => {
    await using rig = await connected(driver, { lineErrors: "fail" });
    const { breaks } = await rig.port.counters();
    await rig.far.sendBreak();
    expect(await failure(rig.port.read())).toMatchObject({ code: "ERR_LINE_ERROR", kind: "break" });
    expect((await rig.port.counters()).breaks).toBeGreaterThan(breaks);
  });

  test("a break to a device that takes none is unsupported", async () => {
    await using rig = await connected(driver);
    const error = await failure(rig.port.sendBreak(10));
    expect(error.code).toBe("ERR_UNSUPPORTED");
    expect(error.message).toContain("cdc_acm");
  });
});

// QEMU's FTDI adapter reports a break in a packet without data, which the driver passes over.
describe.each(here(UART_16550, PL011))("%s receiving a break", (_, driver) => {
  // Data that looks like the kernel's own marks.
  const [BEFORE, AFTER] = ["a\xff\x00\x00\xff", "\xff\xff\x00b"];

  /** The host's bytes and its break travel apart, so each waits until the driver has counted the last. */
  async function sendWithBreak({ port, far }) {
    const { received, breaks } = await port.counters();
    await far.send(Buffer.from(BEFORE, "latin1"));
    await until(async () => (await port.counters()).received === received + BEFORE.length);
    await far.sendBreak();
    await until(async () => (await port.counters()).breaks === breaks + 1, "the break is counted");
    await far.send(Buffer.from(AFTER, "latin1"));
  }

  test("fail: the read across it fails, and no data is lost", async () => {
    await using rig = await connected(driver, { lineErrors: "fail" });
    await sendWithBreak(rig);
    const error = await failure(rig.port.readUntil("b"));
    expect(error).toMatchObject({ code: "ERR_LINE_ERROR", kind: "break" });
    expect(text(error.partial)).toBe(BEFORE);
    expect(text(await rig.port.readUntil("b"))).toBe(AFTER);
  });

  test("parity makes that the default", async () => {
    await using rig = await connected(driver, { parity: "even" });
    await sendWithBreak(rig);
    expect(await failure(rig.port.readUntil("b"))).toMatchObject({ code: "ERR_LINE_ERROR", kind: "break" });
    expect(text(await rig.port.readUntil("b"))).toBe(AFTER);
  });

  test.each([65_536, 1])("mark: one event at its place, reading ahead by %d", async (readBufferSize) => {
    await using rig = await connected(driver, { lineErrors: "mark", readBufferSize });
    const events = [];
    rig.port.addEventListener("lineerror", ({ kind, position }) => events.push({ kind, position }));
    await sendWithBreak(rig);
    expect(text(await rig.port.readUntil("b"))).toBe(BEFORE + AFTER);
    expect(events).toEqual([{ kind: "break", position: BEFORE.length }]);
  });

  test("drop: it leaves no trace in the data", async () => {
    await using rig = await connected(driver, { lineErrors: "drop" });
    await sendWithBreak(rig);
    expect(text(await rig.port.readUntil("b"))).toBe(BEFORE + AFTER);
  });

  test("ignore: it reads as a zero byte", async () => {
    await using rig = await connected(driver);
    await sendWithBreak(rig);
    expect(text(await rig.port.readUntil("b"))).toBe(`${BEFORE}\x00${AFTER}`);
  });
});
