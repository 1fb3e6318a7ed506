import { expect, test } from "bun:test";
import { virtualDevice, virtualPair } from "bun-termios/testing";
import { withCrc } from "../../examples/crc16.js";
import { BUN, run } from "../support/bun.js";
import { hasLibmodbus, libmodbusServer } from "../support/libmodbus.js";
import { needsThat } from "../support/tools.js";

const registerAt = (address) => (address * 0x2211 + 0x0d) & 0xffff;

needsThat(hasLibmodbus, "libmodbus")("forty tasks of the Modbus example poll libmodbus at once", async () => {
  await using pair = virtualPair();
  await using _server = await libmodbusServer(
    pair.b.path,
    Array.from({ length: 125 }, (_, at) => registerAt(at)),
  );
  const poll = (...places) =>
    run([BUN, "examples/modbus-rtu.ts", pair.a.path, "19200 8N1", ...places, "--once"]);

  // Every answer has the same shape, so only its turn says whose it is.
  const addresses = Array.from({ length: 40 }, (_, index) => (index * 37) % 124);
  expect(await poll(...addresses.map((address) => `7:${address}`))).toEqual({
    stdout: addresses
      .map((at) => `Registers ${at} and ${at + 1} of unit 7: ${registerAt(at)}, ${registerAt(at + 1)}\n`)
      .join(""),
    stderr: "",
    exitCode: 0,
  });
  expect((await poll("7:500")).stderr).toBe("Unit 7 answered with exception 2.\n");
  expect((await poll("8:0")).stderr).toMatch(/Sent \[08 03 00 00 00 02 .. ..\]\. Nothing arrived\.\n$/);
});

test("the Modbus example polls on, and keeps a good reading beside a dead meter", async () => {
  let polls = 0;
  await using bus = virtualDevice().reply(withCrc([1, 3, 0, 0, 0, 2]), () => {
    if (++polls <= 2) return [0, ...withCrc([1, 3, 4, 0, polls, 0, 0])];
    bus.unplug();
  });
  const command = [BUN, "examples/modbus-rtu.ts", bus.path, "19200 8N1", "1:0", "2:0"];
  const { stdout, stderr, exitCode } = await run(command, { timeout: 120_000 });
  expect(stdout).toBe("Registers 0 and 1 of unit 1: 1, 0\nRegisters 0 and 1 of unit 1: 2, 0\n");
  expect([stderr.match(/Sent \[02 03/g).length, exitCode]).toEqual([2, 1]);
});
