import { expect, test } from "bun:test";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { diagnose, resolveDevice, SerialPort } from "bun-termios";
import { defineProfiles } from "bun-termios/profiles";
import { virtualDevice } from "bun-termios/testing";
import { fixtureTree } from "../../support/fixture-tree.js";
import { failure, until } from "../../support/wait.js";
import { problem, scratchFiles } from "../profiles/files.js";

const FTDI = { usb: "0403:6001" };
const { load, refused } = scratchFiles();

test.each([
  ["a Pi 4", (machine) => machine.raspberryPi("4"), "/dev/ttyS0"],
  ["a Pi 5", (machine) => machine.raspberryPi("5", { overlays: ["uart0-pi5"] }), "/dev/ttyAMA0"],
  ["a Pi 5 whose UART is off", (machine) => machine.raspberryPi("5"), "/dev/ttyUSB0"],
  ["a laptop", (machine) => machine.uart({ name: "ttyS3", phantom: true }), "/dev/ttyUSB0"],
])("one list serves %s", async (_, build, path) => {
  using machine = fixtureTree();
  build(machine);
  machine.usb();
  expect(await resolveDevice([{ uart: "header" }, "/dev/ttyS3", FTDI])).toBe(machine.path(path));
});

test("a list never moves on from a device that is present but fails", async () => {
  using machine = fixtureTree();
  await using spare = virtualDevice();
  machine.usb();
  machine.usb({ name: "ttyUSB1", location: "1-3" });
  const open = (device) => failure(SerialPort.open([device, spare.path], { baudRate: 9600 }));
  expect((await open(FTDI)).code).toBe("ERR_AMBIGUOUS_DEVICE");
  expect((await open(import.meta.path)).path).toBe(import.meta.path);
  expect((await diagnose([FTDI, spare.path])).map(({ code }) => code)).toEqual(["ambiguous-device"]);
  expect(await resolveDevice(["/none", "tcp://localhost:1", spare.path])).toBe("tcp://localhost:1");
});

test("with none present, each is named", async () => {
  using _ = fixtureTree();
  expect(await failure(SerialPort.inspect([FTDI, "/none"]))).toMatchObject({
    code: "ENOENT",
    message: expect.stringContaining("USB device 0403:6001 or /none: none of them is present"),
  });
  expect((await diagnose([FTDI, "/none"])).map(({ code }) => code)).toEqual(["no-device", "no-device"]);
});

test("a list is looked through again at each reconnection, and trace events name the profile", async () => {
  using _ = fixtureTree();
  await using first = virtualDevice({ usb: "1111:0001" });
  await using second = virtualDevice({ usb: "1111:0002" });
  const device = [{ usb: "1111:0001" }, { usb: "1111:0002" }];
  const profiles = defineProfiles({
    ports: { bus: { device, baudRate: 9600, reconnect: { initialDelay: 1 } } },
  });
  const named = new Set();
  // The channel carries the events of every port in the process.
  const note = ({ path, profile }) => [first.path, second.path].includes(path) && named.add(profile);
  subscribe("bun-termios", note);
  using _subscription = { [Symbol.dispose]: () => unsubscribe("bun-termios", note) };
  await using port = await profiles.open("bus");
  expect(port.path).toBe(first.path);
  await first.unplug();
  await until(() => port.connected && port.path === second.path, "the second is open");
  await first.replug();
  await second.unplug();
  await until(() => port.connected && port.path === first.path, "the first is open again");
  expect([...named]).toEqual(["bus"]);
});

test.each([
  [[]],
  [[["/a"]]],
  [["/a", { usbb: "0403:6001" }]],
  [["/a", "tcp://gateway"]],
  [Array(65).fill("/a")],
])("a wrong list is refused whole, case %#", async (list) => {
  expect((await failure(SerialPort.open(list, { baudRate: 9600 }))).code).toBe("ERR_INVALID_OPTION");
});

test("in a file, each item is read and checked as a device is", async () => {
  const profiles = await load(
    "toml",
    'ports.a = { baudRate = 50, device = [{ usb = "0x403:0x6001" }, "/b"] }',
  );
  profiles.get("a").device.pop();
  expect(profiles.get("a").device).toEqual([FTDI, "/b"]);
  const text = `ports:
    a: { baudRate: 50, device: [] }
    b:
      baudRate: 50
      device:
        - /dev/ttyS0
        - ttyUSB0
        - { usb: "0403:6001", serial: 0123 }
    c: { device: ["/dev/ttyS0", "tcp://gateway:1"] }
    d: { device: ["tcp://gateway:1"] }`;
  expect(await refused("yaml", text)).toEqual([
    problem("ports.a.device", "empty list", 2),
    problem("ports.b.device.1", '"/dev/ttyUSB0"', 7),
    problem("ports.b.device.2.serial", '"0123"', 8),
    problem("ports.c.baudRate", "missing", 9),
  ]);
});
