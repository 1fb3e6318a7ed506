import { expect, test } from "bun:test";
import { once } from "node:events";
import { diagnose, listPorts, resolveDevice, SerialPort, watchPorts } from "bun-termios";
import { virtualDevice } from "bun-termios/testing";
import { fixtureTree } from "../../support/fixture-tree.js";
import { failure } from "../../support/wait.js";

const usb = "05e0:1200";

test("selectors find a device by each key, beside the machine's own ports", async () => {
  using machine = fixtureTree();
  const real = machine.usb({ serial: "REAL", location: "1-2" });
  using first = virtualDevice({ usb: "05E0:1200", serial: "A", location: "1-2", interface: 2 });
  using second = virtualDevice({ usb });
  using third = virtualDevice({ location: "3-1" });
  using _unlisted = virtualDevice();
  const ports = await listPorts();
  expect(ports.map(({ path }) => path)).toEqual([real.path, first.path, second.path, third.path]);
  expect(ports[1]).toEqual({
    path: first.path,
    driver: "virtual",
    links: [],
    console: false,
    usb: { id: usb, vendorId: "05e0", productId: "1200", serial: "A", location: "1-2", interface: 2 },
  });
  expect(await resolveDevice({ usb, serial: "A" })).toBe(first.path);
  expect(await resolveDevice({ usb, interface: 0 })).toBe(second.path);
  expect(await resolveDevice({ location: "3-1" })).toBe(third.path);
  expect((await failure(resolveDevice({ usb }))).code).toBe("ERR_AMBIGUOUS_DEVICE");
  expect((await diagnose({ usb, serial: "A" })).filter(({ severity }) => severity === "error")).toEqual([]);
  first.unplug();
  second.close();
  expect((await failure(resolveDevice({ usb }))).code).toBe("ENOENT");
});

test("a port reconnects to another device that its selector matches", async () => {
  using _machine = fixtureTree();
  using first = virtualDevice({ usb });
  await using port = await SerialPort.open({ usb }, { baudRate: 9600, reconnect: { initialDelay: 1 } });
  first.close();
  await once(port, "reconnecterror");
  using second = virtualDevice({ usb });
  await second.write("hello\n");
  expect([await port.readLine(), port.path]).toEqual(["hello", second.path]);
});

test("watchPorts reports the devices that match, and a replug as a remove and an add", async () => {
  using machine = fixtureTree();
  machine.uart();
  using early = virtualDevice({ usb, serial: "A" });
  using watcher = watchPorts({ existing: true, match: [{ usb, serial: "A" }, { location: "1-4" }] });
  using _other = virtualDevice({ usb, serial: "B" });
  early.replug();
  machine.usb({ serial: "A", location: "1-3" });
  const real = machine.usb({ name: "ttyUSB1", location: "1-4" });
  const events = await Promise.all([1, 2, 3, 4].map(() => watcher.next()));
  expect(events.map(({ value }) => [value.type, value.port.path])).toEqual([
    ["add", early.path],
    ["remove", early.path],
    ["add", early.path],
    ["add", real.path],
  ]);
});

test.each([
  [() => virtualDevice({ serial: "A" }), "serial: needs an id"],
  [() => virtualDevice({ usb: "403:6001" }), "vendor and product id"],
  [() => virtualDevice({ location: "usb1" }), "a USB socket"],
  [() => watchPorts({ match: "/dev/gps" }), "use a selector"],
  [() => watchPorts({ match: [] }), "use a selector"],
  [() => watchPorts({ match: null }), "null is not allowed"],
  [() => watchPorts({ match: { usb, serail: "A" } }), 'Did you mean "serial"?'],
])("bad identity or match %# is refused", (call, words) => {
  expect(call).toThrow(words);
});
