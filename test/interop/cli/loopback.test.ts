// Faults in the loop, played at the far end of a pty. The rate and the modem lines are tested in test/board.

import { expect, test } from "bun:test";
import { loopBack, stty, workbench } from "../../suite/cli/rig.js";
import { repeatedIfHeldUp } from "../../support/held-up.js";

const at = (place, change) => (bytes, offset) =>
  Buffer.from([...bytes].flatMap((byte, index) => (offset + index === place ? change(byte) : byte)));

/** Loses the stream's first XON, and nothing else. */
function oneXon() {
  let lost = false;
  return (bytes, offset) => {
    const index = offset < 264 || lost ? -1 : bytes.indexOf(17);
    lost ||= index >= 0;
    return bytes.filter((_, each) => each !== index);
  };
}

// The probe is 8 bytes and the values are 256, so the stream's offset 1000 is the 1264th byte.
test.each([
  ["no wire", () => Buffer.alloc(0), "wire", /Nothing came back.*TX is not joined/s],
  ["7 bits", (bytes) => bytes.map((byte) => byte & 0x7f), "bytes", /80 81.* as 00 01.*top bit/s],
  ["eaten XON", (bytes) => bytes.filter((byte) => byte !== 17 && byte !== 19), "bytes", /software flow/],
  ["an added CR", at(8 + 10, (byte) => [13, byte]), "bytes", /offset 10.*line ends/s],
  ["CR turned into LF", at(8 + 13, () => 10), "bytes", /0d 0e.* as 0a 0e.*line ends/s],
  ["a dropped CR", at(8 + 13, () => []), "bytes", /Lost 1 byte.*line ends/s],
  ["a lost byte that happens to be XON", oneXon(), "stream", /Lost 1 byte.*does not keep up/s],
  ["a lost byte", at(1264, () => []), "stream", /Lost 1 byte, the first at offset 100\d/],
  ["a flipped bit", at(1264, (byte) => byte ^ 4), "stream", /At offset 1000,.*noise/s],
])("%s is named", async (_, corrupt, check, words) => {
  await using bench = workbench();
  const device = bench.pty();
  using _wire = loopBack(device, corrupt);
  const { stdout, exitCode } = await bench.run(["loopback", device.path]);
  expect(stdout).toMatch(new RegExp(`\nfailed +${check} .*\n +likely cause .*\nThe port failed.\n$`));
  expect(stdout).toMatch(words);
  expect(exitCode).toBe(1);
});

test(
  "a device that talks is sent nothing",
  repeatedIfHeldUp(async () => {
    await using bench = workbench();
    const device = bench.pty();
    await stty(device.path, "raw", "-echo");
    const talker = setInterval(() => device.offer(Buffer.from("x")), 5);
    const { stdout, exitCode } = await bench
      .run(["loopback", device.path])
      .finally(() => clearInterval(talker));
    expect(stdout).toContain("so nothing was sent");
    expect(exitCode).toBe(1);
    expect(device.poll()).toHaveLength(0);
  }),
);

test(
  "XOFF holds a pty's output",
  repeatedIfHeldUp(async () => {
    await using bench = workbench();
    const device = bench.pty();
    using _ = loopBack(device);
    const { stdout, exitCode } = await bench.run(["loopback", device.path, "-f", "software", "-d", "100ms"]);
    expect(stdout).toMatch(/All 254 values.*XON\/XOFF holds the output/s);
    expect(exitCode).toBe(0);
  }),
);

test("a terminal shows progress, and a signal puts the port's settings back", async () => {
  await using bench = workbench();
  const device = bench.pty();
  await stty(device.path, "4800", "raw", "-echo");
  using _ = loopBack(device);
  const { child, shows } = await bench.onTerminal(["loopback", device.path, "-d", "1h"]);
  await shows("Streaming: 0%");
  child.kill("SIGINT");
  await child.exited;
  expect(child.signalCode).toBe("SIGINT");
  expect(await stty(device.path, "speed")).toBe("4800");
});

test("an unplugging is a failed check, and the report keeps the earlier ones", async () => {
  await using bench = workbench();
  const device = bench.pty();
  using wire = loopBack(device, (bytes, offset) => {
    if (offset < 1000) return bytes;
    wire[Symbol.dispose]();
    queueMicrotask(device.hangUp);
    return Buffer.alloc(0);
  });
  const { value, exitCode } = await bench.json(["loopback", device.path, "-d", "1h"]);
  expect(value.checks.map(({ status }) => status)).toEqual(["ok", "ok", "failed"]);
  expect(value.checks[2].message).toMatch(/was disconnected.*hung up\.$/);
  expect(exitCode).toBe(1);
});
