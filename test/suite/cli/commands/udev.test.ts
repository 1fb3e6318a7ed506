// What the rules do is checked by the real udev, in test/board.
import { expect, test } from "bun:test";
import { workbench } from "../rig.js";

test("each kind of device gets a rule, or the reason why it has none", async () => {
  await using bench = workbench();
  bench.machine.raspberryPi("4");
  const devices = {
    header: { uart: "header" },
    off: { uart: 3 },
    alias: "/dev/serial0",
    first: "/dev/ttyUSB0",
    loose: { usb: "1A86:7523" },
    own: "/dev/serial/by-profile/own",
    pty: "/tmp/ttyV0",
  };
  const ports = Object.entries(devices).map(([name, device]) => [name, { device, baudRate: 9600 }]);
  bench.write("ports.json", JSON.stringify({ ports: Object.fromEntries(ports) }));
  const { value, exitCode } = await bench.json(["udev"]);
  const told = value.map(({ rule, notes }) => [/"tty", (.*), \\/.exec(rule)?.[1], notes.join()]);
  expect(told).toEqual([
    ['KERNEL=="ttyS0"', ""],
    [undefined, expect.stringContaining("dtoverlay=uart3")],
    ['SYMLINK=="serial0"', ""],
    ['KERNEL=="ttyUSB0"', expect.stringContaining("whichever adapter came first")],
    ['ATTRS{idVendor}=="1a86", ATTRS{idProduct}=="7523"', expect.stringContaining("every adapter")],
    [undefined, expect.stringContaining("a link that these rules make")],
    [undefined, expect.stringContaining("does not manage")],
  ]);
  expect(exitCode).toBe(0);
});
