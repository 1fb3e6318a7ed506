import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { failure, stillPending, until } from "../../support/wait.js";
import {
  CDC_ACM,
  connected,
  DRIVERS,
  FTDI,
  here,
  MINI_UART,
  PL011,
  pattern,
  UART_16550,
} from "../support/drivers.js";
import { descriptorsOn, expectIdle } from "../support/probes.js";

describe.each(here(...DRIVERS))("%s", (_, driver) => {
  test("every byte value goes out and comes in unchanged", async () => {
    await using rig = await connected(driver);
    const bytes = pattern(1024);
    await rig.port.write(bytes);
    expect(await rig.far.receive(bytes.length)).toEqual(bytes);
    await rig.far.send(bytes);
    expect(Buffer.from(await rig.port.readExactly(bytes.length))).toEqual(bytes);
  });

  test("a close straight after a large write loses nothing", async () => {
    await using rig = await connected(driver);
    const bytes = pattern(20_000);
    const [, closed, received] = await Promise.all([
      rig.port.write(bytes),
      rig.port.close(),
      rig.far.receive(bytes.length),
    ]);
    expect(closed).toEqual({ unsent: 0 });
    expect(received.equals(bytes)).toBe(true);
    expect(descriptorsOn(driver.path)).toBe(0);
  });

  test("a read that times out keeps what had come", async () => {
    await using rig = await connected(driver);
    await rig.far.send("half");
    expect(await failure(rig.port.readLine({ timeout: 300 }))).toMatchObject({ code: "ETIMEDOUT" });
    await rig.far.send(" a line\r\n");
    expect(await rig.port.readLine()).toBe("half a line");
  });

  test("close wakes a read, and the port can be opened again at once", async () => {
    await using rig = await connected(driver);
    const reading = failure(rig.port.read());
    await rig.port.close();
    expect(await reading).toMatchObject({ code: "ERR_PORT_CLOSED" });
    await using again = await SerialPort.open(driver.path, { baudRate: 115_200 });
    await rig.far.send("hello\n");
    expect(await again.readLine()).toBe("hello");
  });

  test("a second open is refused, root or not", async () => {
    await using rig = await connected(driver);
    expect(await failure(SerialPort.open(driver.path, { baudRate: 300 }))).toMatchObject({ code: "EBUSY" });
    expect((await SerialPort.inspect(rig.port.path)).settings.baudRate).toBe(115_200);
  });

  test("a waiting read does not spin", async () => {
    await using rig = await connected(driver);
    const reading = rig.port.readLine();
    await expectIdle();
    await rig.far.send("done\n");
    expect(await reading).toBe("done");
  });
});

describe.each(here(UART_16550, PL011, FTDI, CDC_ACM))("%s", (_, driver) => {
  test("writes keep their order around drain and configure", async () => {
    await using rig = await connected(driver);
    const { port, far } = rig;
    await Promise.all([
      port.write("one "),
      port.drain(),
      port.write("two "),
      port.configure({ baudRate: 9600 }),
      port.write("three"),
    ]);
    expect(String(await far.receive(13))).toBe("one two three");
  });
});

describe.each(here(UART_16550, PL011, MINI_UART, FTDI))("%s", (_, driver) => {
  test("counters follow the bytes", async () => {
    await using rig = await connected(driver);
    const before = await rig.port.counters();
    await rig.port.write("12345");
    await rig.port.drain();
    await rig.far.send("123");
    await rig.port.readExactly(3);
    const { sent, received } = before;
    expect(await rig.port.counters()).toEqual({ ...before, sent: sent + 5, received: received + 3 });
  });

  test("discard drops unread input and nothing later", async () => {
    await using rig = await connected(driver, { readBufferSize: 4 });
    const { received } = await rig.port.counters();
    await rig.far.send("stale bytes");
    await until(async () => (await rig.port.counters()).received === received + 11);
    await rig.port.discard("input");
    await rig.far.send("new");
    expect(String(Buffer.from(await rig.port.readExactly(3)))).toBe("new");
  });
});

// An FTDI adapter does XON/XOFF in the chip, which QEMU leaves out.
describe.each(here(UART_16550, PL011, MINI_UART))("%s with software flow control", (_, driver) => {
  const [XON, XOFF] = [0x11, 0x13];

  test("XOFF holds the output and XON lets it go", async () => {
    await using rig = await connected(driver, { flowControl: "software" });
    await rig.far.send([XOFF, 0x41]);
    expect([...(await rig.port.read())]).toEqual([0x41]);
    await rig.port.write("held");
    const drained = rig.port.drain();
    expect(await stillPending(drained, 500)).toBe(true);
    expect(await rig.far.take()).toHaveLength(0);
    await rig.far.send([XON]);
    await drained;
    expect(String(await rig.far.receive(4))).toBe("held");
  });

  test("close reports what an XOFF held back", async () => {
    await using rig = await connected(driver, { flowControl: "software" });
    await rig.far.send([XOFF, 0x41]);
    await rig.port.read();
    await rig.port.write("held");
    expect(await failure(rig.port.close({ timeout: 200 }))).toMatchObject({ code: "ETIMEDOUT", unsent: 4 });
    expect(await rig.far.take()).toHaveLength(0);
  });

  test("a reader that falls behind sends XOFF, then XON, and loses nothing", async () => {
    await using rig = await connected(driver, { flowControl: "software", readBufferSize: 64 });
    const text = "0123456789".repeat(600);
    await rig.far.send(text);
    expect([...(await rig.far.receive(1))]).toEqual([XOFF]);
    expect(String(Buffer.from(await rig.port.readExactly(text.length)))).toBe(text);
    expect([...(await rig.far.receive(1))].at(-1)).toBe(XON);
  });
});
