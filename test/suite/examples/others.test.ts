import { expect, test } from "bun:test";
import { once } from "node:events";
import { tcgetattr } from "bun-termios/termios";
import { crc16 } from "../../../examples/crc16.js";
import { BUN, ROOT } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { example, openedAt } from "./example.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

const OUTPUTS = {
  "at-modem": /^Model: "Virtual modem Revision 1"\nSignal: -71 dBm\n$/,
  "modbus-rtu": /^Registers 0 and 1 of unit 1: 2301, 4998\n$/,
  "smart-meter": /^(\d{4}-\S+Z {2}1\.19\d kW {2}4200\.25\d kWh\n){3}$/,
  rs485: /^Cannot use RS-485 on .*pty.*\nGoing on without it.*\nAnswer: "!01VIRTUAL"\n$/,
  password: /^The virtual terminal showed "\*{6}\\b \\b\*"\nRead a password of 6 characters\n$/,
  "websocket-bridge": /is at ws:\/\/127\.0\.0\.1:\d+\nA client sent "ping" and got "pong"\n$/,
  slip: /^Sent {5}01c002db03\nReceived 01c002db03\n$/,
};

test.each(Object.keys(OUTPUTS))("%s runs on a virtual device", async (name) => {
  expect(await example(name)).toEqual({
    stdout: expect.stringMatching(OUTPUTS[name]),
    stderr: "",
    exitCode: 0,
  });
});

test.each(Object.keys(OUTPUTS))("%s names a missing device, with no stack trace", async (name) => {
  const { stderr, exitCode } = await example(name, "/nonexistent/tty");
  expect(stderr).toContain("/nonexistent/tty");
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(exitCode).toBe(1);
});

test("at-modem works with echo off, and reports a modem's error", async () => {
  using far = farEnd();
  const running = example("at-modem", far.path);
  for (const [command, answer] of [
    ["AT\r", "OK"],
    ["ATI\r", "EC25\r\n\r\nOK"],
    ["AT+CSQ\r", "+CME ERROR: 10"],
  ]) {
    expect(await far.receiveText(command.length)).toBe(command);
    await far.send(`\r\n${answer}\r\n`);
  }
  expect(await running).toEqual({
    stdout: 'Model: "EC25"\n',
    stderr: 'AT+CSQ failed: "+CME ERROR: 10"\n',
    exitCode: 1,
  });
});

test.each([
  ["01 03 04 0006 0005 da31", "Registers 0 and 1 of unit 1: 6, 5\n"],
  ["01 03 04 0006 0004 da31", "The answer 01030400060004da31 has a bad CRC.\n"],
  ["00 01 03 04 0006 0005 da31 00", "Registers 0 and 1 of unit 1: 6, 5\n"],
  ["01 83 02 c0f1", "Unit 1 answered with exception 2.\n"],
])("modbus-rtu sends the standard request and checks the answer %s", async (answer, output) => {
  using far = farEnd();
  const running = example("modbus-rtu", far.path, "9600 8N1", "--once");
  expect(await far.receive(8)).toEqual(hex("01 03 0000 0002 c40b"));
  await far.send(hex(answer));
  const { stdout, stderr } = await running;
  expect(stdout + stderr).toBe(output);
});

test("smart-meter joins in the middle of a telegram, and skips a damaged one", async () => {
  // The check value of CRC-16/ARC in the catalogue of CRC algorithms.
  expect(crc16(Buffer.from("123456789"), 0)).toBe(0xbb3d);
  const body =
    "/ISk5\\2MT382-1000\r\n\r\n1-0:1.8.1(000010.500*kWh)\r\n1-0:1.8.2(000001.250*kWh)\r\n1-0:1.7.0(00.320*kW)\r\n!";
  const telegram = `${body}${crc16(Buffer.from(body), 0).toString(16).toUpperCase().padStart(4, "0")}\r\n`;
  using far = farEnd();
  const running = example("smart-meter", far.path);
  await openedAt(far, 115_200);
  await far.send(telegram.slice(30) + telegram.replace("320", "920") + telegram.repeat(3));
  expect(await running).toEqual({
    stdout: expect.stringMatching(/^(\S+ {2}0\.320 kW {2}11\.750 kWh\n){3}$/),
    stderr: "Skipped a telegram with a bad CRC\n",
    exitCode: 0,
  });
});

test("rs485 asks a given device", async () => {
  using far = farEnd();
  const running = example("rs485", far.path);
  expect(await far.receiveText(5)).toBe("$01M\r");
  await far.send("!014017\r");
  expect((await running).stdout).toEndWith('Answer: "!014017"\n');
});

test.each([
  ["pä\x7fäß\r", "**\b \b**\r\n", "Read a password of 3 characters\n"],
  ["ab\x03", "**\r\n", "Cancelled.\n"],
])("password hides the keys %j, and puts the terminal back", async (keys, shown, output) => {
  using far = farEnd();
  const before = tcgetattr(far.slave);
  const running = example("password", far.path);
  expect(await far.receiveText(10)).toBe("Password: ");
  await far.send(keys);
  expect(await far.receiveText(shown.length)).toBe(shown);
  const { stdout, stderr } = await running;
  expect(stdout + stderr).toBe(output);
  expect(tcgetattr(far.slave)).toEqual(before);
});

test("slip escapes as RFC 1055 says", async () => {
  using far = farEnd();
  const running = example("slip", far.path);
  expect(await far.receive(8)).toEqual(hex("01 dbdc 02 dbdd 03 c0"));
  await far.send(hex("c0 dbdd 07 c0"));
  expect(await running).toMatchObject({ stdout: expect.stringContaining("Received db07\n"), exitCode: 0 });
});

test("websocket-bridge carries bytes both ways, refuses other sites, and ends on Ctrl-C", async () => {
  using far = farEnd();
  await using bridge = Bun.spawn([BUN, "examples/websocket-bridge.ts", far.path], { cwd: ROOT });
  const { value } = await bridge.stdout.getReader().read();
  const [url] = /ws:\S+/.exec(Buffer.from(value).toString());
  const foreign = await fetch(url.replace("ws", "http"), { headers: { origin: "https://example.com" } });
  expect(foreign.status).toBe(403);

  const client = new WebSocket(url);
  await once(client, "open");
  client.send(hex("00ff0a"));
  expect(await far.receive(3)).toEqual(hex("00ff0a"));
  const message = once(client, "message");
  await far.send([0x80]);
  expect((await message)[0].data).toEqual(hex("80"));
  bridge.kill("SIGINT");
  expect(await bridge.exited).toBe(0);
});
