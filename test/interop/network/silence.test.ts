// Servers that leave things unanswered. Each test waits out a limit, so they run side by side.
import { expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { runScript } from "../../support/bun.js";
import { connectedBy, networkEnd } from "../../support/network.js";
import { failure, until } from "../../support/wait.js";

const ignoring = (...codes) => ({ answer: ([code], agreeing) => (codes.includes(code) ? [] : [agreeing]) });

test.concurrent("settings that get no answer are unverified, and the port works", async () => {
  await using rig = await connectedBy("rfc2217", { rts: true }, { answer: () => [] });
  const settings = rig.port.unverified.map(({ setting }) => setting);
  expect(settings).toEqual(["baudRate", "dataBits", "parity", "stopBits", "flowControl", "rts"]);
  await rig.port.write("x");
  expect(await rig.far.receiveText(1)).toBe("x");
});

test.concurrent("input lines that are never reported are not invented", async () => {
  await using rig = await connectedBy("rfc2217", {}, ignoring(7));
  expect((await failure(rig.port.getSignals())).code).toBe("ERR_UNSUPPORTED");
});

test.concurrent("a purge that is not confirmed is an error, and drops no later input", async () => {
  await using rig = await connectedBy("rfc2217", {}, ignoring(12));
  const [discarding, line] = [failure(rig.port.discard("input")), rig.port.readLine()];
  await rig.far.send("kept\n");
  expect([(await discarding).code, await line]).toEqual(["ETIMEDOUT", "kept"]);
});

test.concurrent("a raw port's device gets six bytes from a mistaken rfc2217://", async () => {
  using far = networkEnd("tcp");
  const error = await failure(SerialPort.open(`rfc2217://127.0.0.1:${far.port}`, { baudRate: 9600 }));
  expect([error.code, far.poll().length]).toEqual(["ERR_UNSUPPORTED", 6]);
});

test.concurrent("reconnecting outlasts a server that accepts before it is ready", async () => {
  await using rig = await connectedBy("rfc2217", { reconnect: { maxDelay: 10 } });
  const { port } = rig.far;
  rig.far.hangUp();
  using starting = networkEnd("tcp", { port });
  await until(() => starting.connections > 1);
  starting.hangUp();
  using _ = networkEnd("rfc2217", { port });
  await rig.port.waitForDevice();
  expect(rig.port.connected).toBe(true);
});

test.concurrent("a close gives up on a server that takes nothing, but not on a long break", async () => {
  await using stalled = await connectedBy("tcp", { baudRate: 100_000_000 });
  await using breaking = await connectedBy("rfc2217", { baudRate: 100_000_000 });
  const calls = [failure(stalled.port.write(new Uint8Array(2e6))), breaking.port.sendBreak(2600)];
  const closes = await Promise.all([failure(stalled.port.close()), breaking.port.close(), ...calls]);
  expect(closes.slice(0, 2)).toMatchObject([{ code: "ETIMEDOUT" }, { unsent: 0 }]);
});

test.concurrent("output that has stalled does not keep a finished program for ever", async () => {
  using far = networkEnd("tcp");
  const child = runScript(`import { SerialPort } from "bun-termios";
    const port = await SerialPort.open("${far.path}", { baudRate: 100_000_000 });
    await port.write(new Uint8Array(4e6), { timeout: 100 }).catch(({ code }) => console.log(code));`);
  const stderr = expect.stringMatching(/^bun-termios: the program ended with \d+ bytes unsent on tcp:.*\n$/);
  expect(await child).toEqual({ stdout: "ETIMEDOUT\n", stderr, exitCode: 0 });
});

test.concurrent("esp-link passes no Telnet on to its device, and gets the rate", async () => {
  // Its parser as its source has it: any command but these four goes to the device, and leaves it after an IAC.
  const [device, rates] = [[], []];
  let [state, message] = ["data", []];
  function receive(socket, byte) {
    if (state === "will") {
      socket.write(Uint8Array.of(255, byte === 44 ? 253 : 254, byte));
      state = "data";
    } else if (state === "command") {
      if (![251, 250, 240].includes(byte)) device.push(...(byte === 255 ? [255] : [255, byte]));
      state = { 255: "data", 251: "will", 250: "message", 240: "data" }[byte] ?? state;
      if (message.length === 6 && message[1] === 1) rates.push(Buffer.from(message).readUInt32BE(2));
      message = [];
    } else if (byte === 255) state = "command";
    else (state === "message" ? message : device).push(byte);
  }
  const data = (socket, bytes) => bytes.forEach((byte) => void receive(socket, byte));
  using server = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data } });
  await using port = await SerialPort.open(`rfc2217://127.0.0.1:${server.port}`, { baudRate: 57_600 });
  await port.write("x");
  await until(() => device.includes(120));
  expect([device, rates]).toEqual([[120], [57_600]]);
});
