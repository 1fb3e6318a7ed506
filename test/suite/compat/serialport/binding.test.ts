import { describe, expect, test } from "bun:test";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { SerialPortStream } from "@serialport/stream";
import { SerialPort } from "bun-termios";
import { binding } from "bun-termios/serialport";
import { virtualDevice } from "bun-termios/testing";
import { PortBinding } from "../../../../src/compat/serialport/port-binding.js";
import { runScript } from "../../../support/bun.js";
import { simulatedClock } from "../../../support/clock.js";
import { fixtureTree } from "../../../support/fixture-tree.js";
import { descriptorsOn } from "../../../support/process.js";
import { farEnd } from "../../../support/pty.js";
import { kernelSpeeds, python, sttyWords } from "../../../support/tty-state.js";
import { failure, until } from "../../../support/wait.js";

async function opened(path: string, options = {}) {
  const port = await binding.open({ path, baudRate: 9600, ...options });
  return Object.assign(port, { [Symbol.asyncDispose]: async () => port.isOpen && port.close() });
}

function warnings() {
  const heard = [];
  const listener = (warning) => heard.push(warning);
  process.on("warning", listener);
  return { heard, [Symbol.dispose]: () => process.off("warning", listener) };
}

describe("open", () => {
  test.each([
    [{}, "9600 cs8 -cstopb -crtscts -ixon -ixoff -ixany hupcl clocal ignpar -icanon -echo -opost"],
    [{ stopBits: 2, rtscts: true, hupcl: false }, "cstopb crtscts -hupcl"],
    [{ xon: true }, "ixon -ixoff -ixany"],
    [{ xoff: true, xany: true, rtscts: true }, "-ixon ixoff ixany crtscts"],
    [{ hupcl: undefined, baudRate: "19200", unitId: 1 }, "hupcl 19200"],
  ])("%j gives %s", async (options, words) => {
    using far = farEnd();
    await using _ = await opened(far.path, options);
    expect(await sttyWords(far.path)).toEqual(expect.arrayContaining(words.split(" ")));
  });

  test("7E1 on a pty is a warning, once, and the port works", async () => {
    using far = farEnd();
    using said = warnings();
    await using port = await opened(far.path, { dataBits: 7, parity: "even" });
    await port.update({ baudRate: 250_000 });
    await port.write(Buffer.from("hi"));
    expect(await far.receiveText(2)).toBe("hi");
    expect(await kernelSpeeds(far.path)).toEqual([250_000, 250_000]);
    expect(await port.getBaudRate()).toEqual({ baudRate: 250_000 });
    expect(said.heard).toMatchObject([{ name: "TermiosWarning", code: "ERR_SETTINGS_REFUSED" }]);
    expect(said.heard[0].message).toContain("dataBits (asked for 7, got 8), parity");
  });

  test("settings that nothing can confirm are no warning", async () => {
    // A pty confirms all that it takes, so a raw TCP port stands for an Arduino or a modem.
    using server = Bun.listen({
      hostname: "127.0.0.1",
      port: 0,
      socket: { data: (peer, bytes) => void peer.write(bytes) },
    });
    await using port = await SerialPort.open(`tcp://127.0.0.1:${server.port}`, { baudRate: 9600 });
    using said = warnings();
    const bound = new PortBinding(port, {});
    await bound.update({ baudRate: 57_600 });
    await bound.write(Buffer.from("!"));
    expect(await bound.read(Buffer.alloc(1), 0, 1)).toEqual({ buffer: Buffer.from("!"), bytesRead: 1 });
    expect(port.unverified).toMatchObject([{ setting: "baudRate" }]);
    expect(said.heard).toEqual([]);
  });

  test("a value that the addon would silently replace is a warning", async () => {
    using far = farEnd();
    using said = warnings();
    await using _ = await opened(far.path, { parity: "evne" });
    await until(() => said.heard.length > 0);
    expect(said.heard[0].message).toBe(`"evne" is not a valid parity; ${far.path} gets "none".`);
  });

  test("a failure has the addon's message, and ours as its cause", async () => {
    const error = await failure(opened("/nowhere/tty"));
    expect(String(error)).toBe("Error: Error: No such file or directory, cannot open /nowhere/tty");
    expect(error).toMatchObject({ code: "ENOENT", cause: { name: "TermiosError" } });
  });

  test("a network address is a missing file, as it is to the addon", async () => {
    using server = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
    const path = `tcp://127.0.0.1:${server.port}`;
    expect((await failure(opened(path))).message).toBe(
      `Error: No such file or directory, cannot open ${path}`,
    );
  });

  test.each(["tcp:no-such-file", "socket//no-such-file", "no-such+scheme://file"])(
    "so is %s, which only looks like one",
    async (path) => {
      expect((await failure(opened(path))).message).toBe(
        `Error: No such file or directory, cannot open ${path}`,
      );
    },
  );

  test("an impossible rate is named", async () => {
    using far = farEnd();
    expect((await failure(opened(far.path, { baudRate: -1 }))).message).toContain("baudRate: -1");
  });

  test("input from before is dropped", async () => {
    using far = farEnd();
    await (await opened(far.path)).close();
    await far.send("stale");
    await using port = await opened(far.path);
    await far.send("n");
    const { buffer, bytesRead } = await port.read(Buffer.alloc(8), 0, 8);
    expect(buffer.toString("latin1", 0, bytesRead)).toBe("n");
  });

  test("a live lock file does not stop it, as it does not stop the addon", async () => {
    using far = farEnd();
    using machine = fixtureTree();
    machine.realProcess(process.pid);
    mkdirSync(machine.path("/run/lock"), { recursive: true });
    writeFileSync(machine.path(`/run/lock/LCK..${basename(far.path)}`), `${process.pid}\n`);
    const source = `
      import { SerialPort } from "bun-termios";
      import { binding } from "bun-termios/serialport";
      const [path, baudRate] = [${JSON.stringify(far.path)}, 9600];
      console.log((await SerialPort.open(path, { baudRate }).catch((error) => error)).code);
      console.log((await binding.open({ path, baudRate })).isOpen);`;
    expect(await runScript(source, { env: machine.env })).toEqual({
      stdout: "EBUSY\ntrue\n",
      stderr: "",
      exitCode: 0,
    });
  });

  test("the lock is an flock and nothing more, and a refused opener changes nothing", async () => {
    using far = farEnd();
    await using _ = await opened(far.path);
    expect((await failure(opened(far.path, { baudRate: 300 }))).message).toEndWith(" Cannot lock port");
    expect(await kernelSpeeds(far.path)).toEqual([9600, 9600]);
    const TIOCGEXCL = "0x80045440";
    expect(await python(far.path, `result = list(fcntl.ioctl(fd, ${TIOCGEXCL}, bytes(4)))`)).toEqual([
      0, 0, 0, 0,
    ]);
    await using second = await opened(far.path, { lock: false });
    expect(second.isOpen).toBe(true);
  });
});

describe("an open port", () => {
  test("a bad offset costs no bytes", async () => {
    using far = farEnd();
    await using port = await opened(far.path);
    await far.send("x");
    expect(await failure(port.read(Buffer.alloc(4), -1, 2))).toBeInstanceOf(RangeError);
    expect((await port.read(Buffer.alloc(1), 0, 0)).bytesRead).toBe(0);
    expect(String((await port.read(Buffer.from("..."), 1, 2)).buffer)).toBe(".x.");
  });

  test("close cancels a read, a write and a drain, and frees the descriptor", async () => {
    await using device = virtualDevice();
    const port = await opened(device.path);
    device.stall();
    const calls = [port.read(Buffer.alloc(1), 0, 1), port.write(Buffer.alloc(9)), port.drain()].map(failure);
    await port.close();
    expect(await Promise.all(calls)).toMatchObject(Array(3).fill({ message: "Canceled", canceled: true }));
    expect([port.isOpen, port.fd]).toEqual([false, null]);
    expect((await failure(port.close())).message).toBe("Port is not open");
  });

  test("writes that are not awaited still go out before a close", async () => {
    using far = farEnd();
    const port = await opened(far.path);
    const writes = Array.from({ length: 300 }, () => port.write(Buffer.from("x")));
    await Promise.all([...writes, port.close()]);
    expect(await far.receiveText(300)).toBe("x".repeat(300));
    expect(descriptorsOn(far.path)).toBe(1);
  });

  test("flush drops both ways, and fails no write", async () => {
    await using device = virtualDevice();
    await using port = await opened(device.path);
    await device.write("old");
    await device.drain();
    device.stall();
    const write = port.write(Buffer.from("old"));
    await port.flush();
    await write;
    device.resume();
    device.reply("new", "N");
    await port.write(Buffer.from("new"));
    expect(String((await port.read(Buffer.alloc(1), 0, 1)).buffer)).toBe("N");
    expect(String(device.received)).toBe("new");
  });

  test("update waits for earlier output, and loses none", async () => {
    await using device = virtualDevice();
    await using port = await opened(device.path);
    device.stall();
    using clock = simulatedClock();
    const done = Promise.all([port.write(Buffer.from("slow")), port.update({ baudRate: 57_600 })]);
    expect(await clock.stillPending(done)).toBe(true);
    expect(device.termios.ospeed).toBe(9600);
    device.resume();
    await clock.waitFor(done);
    expect(device.termios.ospeed).toBe(57_600);
    expect(Buffer.from(await device.readExactly(4)).toString()).toBe("slow");
  });

  test("after a disconnection every call fails, none as canceled, and close works", async () => {
    using far = farEnd();
    const port = await opened(far.path);
    const read = failure(port.read(Buffer.alloc(1), 0, 1));
    far.hangUp();
    expect(await read).toMatchObject({ disconnect: true, code: "ERR_DISCONNECTED" });
    const { message, cause } = await read;
    expect(message).toStartWith(`${far.path} was disconnected`);
    expect(cause.message).toStartWith(`${message} The option \`reconnect`);
    const calls = [
      port.write(Buffer.of(1)),
      port.get(),
      port.set({}),
      port.flush(),
      port.drain(),
      port.getBaudRate(),
    ];
    for (const error of await Promise.all([...calls, port.update({ baudRate: 300 })].map(failure)))
      expect([error.code, error.canceled]).toEqual(["ERR_DISCONNECTED", undefined]);
    expect(port.isOpen).toBe(true);
    await port.close();
  });

  test("a stream gets the last bytes, closes as disconnected, and opens again after a replug", async () => {
    await using device = virtualDevice();
    const stream = new SerialPortStream({ binding, path: device.path, baudRate: 9600 });
    await once(stream, "open");
    await device.write("last");
    await device.drain();
    device.replug();
    let text = "";
    stream.on("data", (chunk) => {
      text += chunk;
    });
    expect(await once(stream, "close")).toMatchObject([{ disconnected: true }]);
    stream.open();
    await once(stream, "open");
    await device.write(" first");
    await until(() => text === "last first");
    await new Promise((closed) => stream.close(closed));
  });
});

test("list has the addon's fields, spelt as udev spells them", async () => {
  using machine = fixtureTree();
  const links = ["/dev/serial/by-id/usb-FTDI_A_1-if00-port0", "/dev/serial/by-path/platform-usb-0:1.3"];
  const ftdi = machine.usb({ manufacturer: "FTDI Ltd.", serial: "A  1/2", links });
  const clone = machine.usb({ name: "ttyUSB1", id: "1a86:7523", location: "1-2", serial: "a,b" });
  const uart = machine.uart();
  const none = Object.fromEntries(
    ["manufacturer", "serialNumber", "pnpId", "locationId", "vendorId", "productId"].map((key) => [
      key,
      undefined,
    ]),
  );
  const { list } = binding;
  expect((await list()).sort((a, b) => a.path.localeCompare(b.path))).toStrictEqual([
    { ...none, path: uart.path },
    {
      ...none,
      path: ftdi.path,
      manufacturer: "FTDI Ltd.",
      serialNumber: "A_1_2",
      pnpId: "usb-FTDI_A_1-if00-port0",
      vendorId: "0403",
      productId: "6001",
    },
    { ...none, path: clone.path, manufacturer: "1a86", vendorId: "1a86", productId: "7523" },
  ]);
});
