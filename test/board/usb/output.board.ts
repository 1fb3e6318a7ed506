// Output that the drivers would lose, or leave in a chip.
import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { BUN, ROOT } from "../../support/bun.js";
import { failure, stillPending, until } from "../../support/wait.js";
import { ACM, CH340, CP2102, FT232R, FT2232H, MODEM, PL2303, plugIn, rows } from "../support/adapters.js";
import { pattern } from "../support/drivers.js";
import { bestOf, expectNoSleep, timed } from "../support/probes.js";

/** Far below the kernel's 30 s, and far above what a busy emulator adds. */
const PROMPT_MS = 20_000;
const open = (adapter, options = {}) => SerialPort.open(adapter.path, { baudRate: 115_200, ...options });

test("a modem that stalls for longer than its driver waits loses nothing", async () => {
  await using modem = await plugIn(MODEM);
  await using port = await open(modem);
  await modem.stall();
  await port.write("first ");
  await Bun.sleep(11_000);
  const second = port.write("second");
  expect(await stillPending(second, 300)).toBe(true);
  await modem.stall(false);
  await Promise.all([second, port.drain()]);
  expect(String(await modem.take())).toBe("first second");
});

describe.each(rows(PL2303, CH340, ACM))("%s, which cannot tell when it has finished,", (_, chip) => {
  test("sends none of 200 bytes at the next rate, even after a stall", async () => {
    await using adapter = await plugIn(chip, { fifoSize: 64 });
    await using port = await open(adapter, { baudRate: 1200 });
    await adapter.stall();
    const done = Promise.all([port.write(pattern(200)), port.configure({ baudRate: 115_200 })]);
    await Bun.sleep(500);
    await adapter.stall(false);
    await done;
    const sent = await adapter.sent();
    expect(sent.map(({ bytes, baudRate }) => [bytes.length, Math.round(baudRate / 1200)])).toEqual([
      [200, 1],
    ]);
  });
});

test("PL2303: while CTS is low, what is in the chip has not drained", async () => {
  await using adapter = await plugIn(PL2303);
  await using port = await open(adapter, { flowControl: "hardware" });
  await port.write("held");
  const drained = port.drain();
  expect(await stillPending(drained, 1000)).toBe(true);
  await adapter.setInputs({ cts: true });
  await drained;
  expect(String(await adapter.take())).toBe("held");
  await adapter.setInputs({ cts: false });
  await until(async () => !(await port.getSignals()).cts);
  await port.write("lost");
  expect(await failure(port.close())).toMatchObject({ code: "ETIMEDOUT" });
});

test("PL2303: a far end that lowers CTS after it has had everything holds nothing up", async () => {
  await using adapter = await plugIn(PL2303, { inputs: { cts: true } });
  await using port = await open(adapter, { flowControl: "hardware" });
  await port.write("OFF\r");
  await adapter.receive(4);
  // Turns of the event loop, in which the port sees that the chip was free to send.
  for (let turn = 0; turn < 10; turn++) await Bun.sleep(20);
  await adapter.setInputs({ cts: false });
  await until(async () => !(await port.getSignals()).cts);
  await port.drain({ timeout: PROMPT_MS });
  expect(await port.close()).toEqual({ unsent: 0 });
});

test("close waits for a large FIFO, though nothing shows that it moves", async () => {
  await using adapter = await plugIn(FT2232H);
  await using port = await open(adapter, { baudRate: 9600 });
  await port.write(pattern(4000));
  expect(await port.close()).toEqual({ unsent: 0 });
  expect(await adapter.take()).toEqual(pattern(4000));
});

test("close waits for CDC-ACM, which shows no progress until 1,280 bytes have gone", async () => {
  await using adapter = await plugIn(ACM);
  await using port = await open(adapter, { baudRate: 1200 });
  await port.write(pattern(1280));
  expect(await port.close()).toEqual({ unsent: 0 });
  expect(await adapter.take()).toEqual(pattern(1280));
});

test("a slow FTDI: drain goes on beside waitForSignals, and discard beside configure", () =>
  bestOf(5, async () => {
    await using adapter = await plugIn(FT232R);
    await using port = await open(adapter, { baudRate: 9600 });
    await expectNoSleep(async () => {
      await adapter.delay(400);
      const waiting = port.waitForSignals({ lines: ["dsr"] });
      await port.write(pattern(600));
      await port.drain();
      await adapter.setInputs({ dsr: true });
      await waiting;
      await adapter.delay(400, { sparesQueries: true });
      await adapter.send("stale");
      const asked = (await adapter.requests()).length;
      const configuring = port.configure({ baudRate: 57_600 });
      await until(async () => (await adapter.requests()).length > asked + 1);
      await Promise.all([port.discard("both"), port.write("kept"), configuring]);
      await adapter.delay(0);
    });
    await adapter.send("fresh\n");
    expect(await port.readLine()).toBe("fresh");
    expect(await adapter.receive(604)).toEqual(Buffer.concat([pattern(600), Buffer.from("kept")]));
  }));

describe("a program that ends without closing", () => {
  async function end(adapter, length, ending, baudRate = 115_200) {
    const source = `
      import { SerialPort } from "bun-termios";
      const port = await SerialPort.open("${adapter.path}", { baudRate: ${baudRate}, flowControl: "hardware" });
      await port.write("x".repeat(${length}));
      ${ending}
      console.log("leaving");
      process.exit(0);`;
    await using child = Bun.spawn([BUN, "-e", source], { cwd: ROOT, stderr: "pipe" });
    await child.stdout.getReader().read();
    const { result, elapsed } = await timed(() => child.exited);
    expect(result).toBe(0);
    expect(elapsed).toBeLessThan(PROMPT_MS + (length * 10_000) / baudRate);
    return await child.stderr.text();
  }

  test.each([
    ["in a CP2102", CP2102, 10, ""],
    ["in an FTDI", FT232R, 10, ""],
    ["in a PL2303", PL2303, 10, ""],
    ["in a CP2102, with a drain under way", CP2102, 10, "port.drain(); await Bun.sleep(500);"],
    ["in the kernel", FT232R, 3000, ""],
  ])("with CTS low and bytes %s says so, and does not hang", async (_, chip, length, ending) => {
    await using adapter = await plugIn(chip);
    expect(await end(adapter, length, ending)).toMatch(
      /^bun-termios: the program ended with .* unsent on .*\n$/,
    );
  });

  test("with CTS high has sent everything, and says nothing", async () => {
    await using adapter = await plugIn(CP2102, { inputs: { cts: true } });
    expect(await end(adapter, 3000, "")).toBe("");
    expect(await adapter.take()).toHaveLength(3000);
  });

  test("waits for slow output in large steps, for longer than the kernel's 30 s", async () => {
    await using adapter = await plugIn(ACM);
    expect(await end(adapter, 4000, "", 1200)).toBe("");
    expect(await adapter.take()).toHaveLength(4000);
  }, 120_000);
});
