// Lending a real driver's port to other programs.
import { expect, test } from "bun:test";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { getLineDiscipline, N_SLIP, N_TTY } from "bun-termios/termios";
import { blocks, REAL_PORT } from "../../interop/docs/pages.js";
import { runScript } from "../../support/bun.js";
import { failure, until } from "../../support/wait.js";
import { CH340, CP2102, FT232R, MODEM, plugIn, rows } from "../support/adapters.js";
import { descriptorsOn } from "../support/probes.js";

const LDATTACH = ["/usr/sbin/ldattach", "--debug", "SLIP"];
const spawnOn = (fd, ...command) => Bun.spawn(command, { stdio: [fd, fd, 2], timeout: 120_000 });
const levels = async (adapter) => (await adapter.changes("dtr")).map(({ value }) => value);

test.each(rows(CH340, CP2102, FT232R))(
  "%s: a borrower's rate is undone, the lock stays, and DTR does not move",
  async (_, chip) => {
    await using adapter = await plugIn(chip);
    await using port = await SerialPort.open(adapter.path, { mode: "9600 8E1", dtr: false });
    const before = await levels(adapter);
    await port.write("a");
    await port.lend(async (fd) => {
      await adapter.send([0xff, 0x31]);
      expect(await spawnOn(fd, "sh", "-c", "stty 2400; head -c 2").exited).toBe(0);
      expect((await failure(SerialPort.open(adapter.path, { baudRate: 300 }))).code).toBe("EBUSY");
    });
    await port.write("b");
    await port.drain();
    await adapter.receive(4);
    const sent = (await adapter.sent()).map(({ bytes, baudRate }) => [
      bytes.toString("latin1"),
      Math.round(baudRate / 100),
    ]);
    expect(sent).toEqual([
      ["a", 96],
      ["\xff1", 24],
      ["b", 96],
    ]);
    expect(await levels(adapter)).toEqual(before);
  },
);

test("a discipline that a killed borrower leaves behind is removed", async () => {
  await using adapter = await plugIn(FT232R);
  await using port = await SerialPort.open(adapter.path, { baudRate: 9600 });
  await port.lend(async (fd) => {
    await using child = spawnOn(fd, ...LDATTACH, adapter.path);
    await until(() => getLineDiscipline(fd) === N_SLIP);
    child.kill("SIGKILL");
  });
  expect([getLineDiscipline(port.fd), existsSync("/sys/class/net/sl0"), await levels(adapter)]).toEqual([
    N_TTY,
    false,
    [false, true],
  ]);
  await adapter.send("back\n");
  expect(await port.readLine()).toBe("back");
});

test("a port that ldattach holds is said to be held", async () => {
  await using adapter = await plugIn(FT232R);
  await using port = await SerialPort.open(adapter.path, { baudRate: 9600 });
  await using _child = spawnOn("ignore", ...LDATTACH, adapter.path);
  await until(() => getLineDiscipline(port.fd) === N_SLIP);
  const message = expect.stringContaining("N_SLIP");
  expect(await failure(port.write("x"))).toMatchObject({ code: "ERR_DISCONNECTED", message });
  await port.closed;
  expect(await failure(SerialPort.open(adapter.path, { baudRate: 9600 }))).toMatchObject({
    code: "EBUSY",
    message,
  });
});

test("an adapter that is unplugged during a loan is released, and reconnected", async () => {
  await using adapter = await plugIn(FT232R, { serialNumber: "LENT" });
  const { path } = adapter;
  await using port = await SerialPort.open(
    { usb: "0403:6001", serial: "LENT" },
    { baudRate: 9600, reconnect: true },
  );
  const lost = once(port, "disconnect");
  await port.lend((fd) => Promise.all([spawnOn(fd, "cat").exited, adapter.unplug(), lost]));
  await until(() => descriptorsOn(path) === 0);
  await adapter.plug();
  await port.waitForDevice();
  await adapter.send("back\n");
  expect(await port.readLine()).toBe("back");
});

test("fromFd keeps a UART's frame, and exclusive mode is back after a loan", async () => {
  await using adapter = await plugIn(FT232R);
  await using port = await SerialPort.open(adapter.path, { mode: "1200 7E2" });
  await port.lend(async (fd) => {
    await using inner = await SerialPort.fromFd(fd);
    expect(inner.settings).toEqual(port.settings);
    await adapter.send("inner\n");
    expect(await inner.readLine()).toBe("inner");
    await spawnOn(fd, "python3", "-S", "-c", "import fcntl, termios; fcntl.ioctl(0, termios.TIOCNXCL)")
      .exited;
  });
  const exclusive = 'import fcntl; print(fcntl.ioctl(0, 0x80045440, b"    ")[0])';
  expect(String(Bun.spawnSync(["python3", "-S", "-c", exclusive], { stdin: port.fd }).stdout)).toBe("1\n");
});

test("the manual's program dials, runs pppd against another pppd, and has the modem back", async () => {
  const [{ source, output }] = blocks.filter(
    ({ section }) => section === "docs/ports.md#hand-a-port-to-pppd",
  );
  const isUp = (name) =>
    existsSync(`/sys/class/net/${name}`) && Number(readFileSync(`/sys/class/net/${name}/flags`, "utf8")) & 1;
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  await using modem = await plugIn(MODEM);
  const words = ["notty", "nodetach", "noauth", "silent", "10.64.0.1:10.64.0.2"];
  await using provider = Bun.spawn(["/usr/sbin/pppd", ...words], { stdin: "pipe", timeout: 240_000 });
  const program = runScript(source.replace(REAL_PORT, modem.path), { env, timeout: 240_000 });
  let heard = "";
  /** Passes what the modem is given on to the provider, until the condition holds. */
  async function relayUntil(done) {
    while (!done()) {
      const bytes = await modem.take();
      heard += bytes.toString("latin1");
      if (!provider.killed && heard.includes("~")) provider.stdin.write(bytes);
      await Bun.sleep(50);
    }
  }
  await relayUntil(() => heard.includes("ATD*99#\r"));
  await modem.send("\r\nCONNECT\r\n");
  const downlink = provider.stdout.pipeTo(new WritableStream({ write: (bytes) => modem.send([...bytes]) }));
  await relayUntil(() => isUp("ppp0") && isUp("ppp1"));
  provider.kill();
  await relayUntil(() => heard.includes("ATH\r"));
  await modem.send("\r\nOK\r\n");
  expect(await program).toMatchObject({ stdout: output, exitCode: 0 });
  expect(await levels(modem)).toEqual([false, true, false]);
  await downlink;
}, 240_000);
