import { describe, expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { Conversation, lines } from "bun-termios/messages";
import { ioctl } from "../../../src/sys/libc.js";
import { abi } from "../../../src/sys/target.js";
import { until } from "../../support/wait.js";
import { ONE_PER_DRIVER, plugIn, rows } from "../support/adapters.js";

describe.each(rows(...ONE_PER_DRIVER))("%s, with readInterval,", (_, chip) => {
  test("loses nothing of bursts that overfill the tty, and takes no waiting line for a reply", async () => {
    await using adapter = await plugIn(chip);
    await using port = await SerialPort.open(adapter.path, {
      baudRate: 9600,
      readInterval: 500,
      lineErrors: "fail",
    });
    // Every 0xff takes two bytes of the kernel's buffer.
    const bytes = Buffer.from(Int32Array.from({ length: 5000 }, (_, index) => -index).buffer);
    const reading = port.readExactly(bytes.length, { timeout: 60_000 });
    for (const [from, to] of [
      [0, 1],
      [1, 100],
      [100, 10_000],
      [10_000, bytes.length],
    ])
      await adapter.send(bytes.subarray(from, to));
    expect(bytes.equals(await reading)).toBe(true);

    await adapter.send("first\n");
    expect(await port.readLine({ timeout: 60_000 })).toBe("first");
    await adapter.send("old\n");
    // The kernel or the port has it, whether or not the interval is over.
    await until(() => port.stats.received + unread(port) === bytes.length + 10);
    const reply = new Conversation(port, lines()).request("ask", { timeout: 60_000 });
    expect(String(await adapter.receive(4))).toBe("ask\n");
    await adapter.send("new\n");
    expect(await reply).toBe("new");
  }, 180_000);
});

function unread(port) {
  const count = Buffer.alloc(4);
  ioctl(port.fd, abi.ioctl.TIOCINQ, count);
  return count.readUInt32LE();
}
