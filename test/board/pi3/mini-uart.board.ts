import { expect, test } from "bun:test";
import { connected, failedOpen, MINI_UART } from "../support/drivers.js";
import { stty } from "../support/probes.js";

test.each([
  ["parity", "even", "none"],
  ["parity", "odd", "none"],
  ["parity", "mark", "none"],
  ["parity", "space", "none"],
  ["stopBits", 2, 1],
  ["dataBits", 5, 7],
  ["dataBits", 6, 7],
])("%s %p is refused, with the way to the PL011", async (setting, requested, actual) => {
  const error = await failedOpen(MINI_UART, { [setting]: requested });
  expect(error).toMatchObject({ code: "ERR_SETTINGS_REFUSED", refused: [{ setting, requested, actual }] });
  expect(error.message).toMatch(/mini UART.*PL011/s);
});

test("hardware flow control is unverified, with the way to the PL011", async () => {
  await using rig = await connected(MINI_UART, { flowControl: "hardware" });
  expect(rig.port.unverified).toEqual([{ setting: "flowControl", reason: expect.stringContaining("PL011") }]);
});

test("7N1 is taken", async () => {
  await using rig = await connected(MINI_UART, { dataBits: 7 });
  expect(stty(rig.port.fd, "-a")).toContain("cs7");
});

test("strict: false opens, and lists all that was dropped", async () => {
  await using rig = await connected(MINI_UART, { parity: "even", stopBits: 2, strict: false });
  expect(rig.port.refused.map(({ setting }) => setting)).toEqual(["parity", "stopBits"]);
  expect(rig.port.settings).toMatchObject({ parity: "none", stopBits: 1 });
  expect(stty(rig.port.fd, "-a")).toEqual(expect.arrayContaining(["-parenb", "-cstopb"]));
});
