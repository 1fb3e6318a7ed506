import { describe, expect, test } from "bun:test";
import { diagnose, resolveDevice } from "bun-termios";
import { PI_MODELS } from "../../../support/fixture-pi.js";
import { fixtureTree } from "../../../support/fixture-tree.js";
import { farEnd } from "../../../support/pty.js";

const codes = async (...args) => (await diagnose(...args)).map(({ severity, code }) => `${severity} ${code}`);

/** The message and fix of the one finding with this code. */
async function text(code: string, ...args) {
  const found = (await diagnose(...args)).filter((finding) => finding.code === code);
  expect(found).toHaveLength(1);
  return `${found[0].message} ${found[0].fix}`;
}

test("a healthy adapter has no findings", async () => {
  using machine = fixtureTree();
  const { path } = machine.usb();
  machine.uart({ phantom: true });
  expect([await diagnose(), await diagnose(path), await diagnose({ usb: "0403:6001" })]).toEqual([
    [],
    [],
    [],
  ]);
});

test.each(Object.keys(PI_MODELS))(
  "a Pi %s with a PL011 on its header has no findings there",
  async (model) => {
    using machine = fixtureTree();
    machine.raspberryPi(model, {
      overlays: [PI_MODELS[model][2] === "bcm2712" ? "uart0-pi5" : "disable-bt"],
    });
    expect(await diagnose({ uart: "header" }, { baudRate: 921_600, parity: "even" })).toEqual([]);
  },
);

test("a device that is no usable port is a finding, not an exception", async () => {
  using machine = fixtureTree();
  expect(await codes()).toEqual(["warning no-ports"]);
  machine.usb();
  machine.usb({ name: "ttyUSB1", location: "1-2" });
  machine.usb({ name: "ttyACM0", id: "2341:0043", location: "1-3", node: false });
  const phantom = machine.uart({ phantom: true });
  expect(await codes("/dev/ttyUSB7")).toEqual(["error no-device"]);
  expect(await codes({ location: "1-9" })).toEqual(["error no-device"]);
  expect(await codes({ usb: "0403:6001" })).toEqual(["error ambiguous-device"]);
  expect(await codes(phantom.path)).toEqual(["error phantom-port"]);
  expect(await codes(machine.root)).toEqual(["error not-a-port"]);
  expect(await codes()).toEqual(["warning no-device-node"]);
});

test.each(["tcp://127.0.0.1:6638", "socket://localhost:23", "RFC2217://[::1]:2217"])(
  "%s is no missing file",
  async (address) => {
    using _machine = fixtureTree();
    expect(await codes(address, { parity: "even" })).toEqual(["info network-port"]);
    expect(await resolveDevice(address)).toBe(address);
  },
);

test.each([
  ["tcp://localhost", "has no port number"],
  ["telnet://localhost:23", "Use tcp://host:port"],
  ["localhost:6638", "write tcp://localhost:6638"],
])("%s is told how an address is written", async (address, words) => {
  using _machine = fixtureTree();
  expect(await text("no-device", address)).toContain(words);
});

describe("other users of a port", () => {
  // Above any real pid, so that it is never this process's own.
  const pid = 5_000_412;

  test("a holder is named, as an error only for the port asked about", async () => {
    using machine = fixtureTree();
    const { path } = machine.usb();
    machine.process({ pid, name: "gpsd\x1b", holds: [path] });
    machine.process({ pid: process.pid, name: "bun", holds: [path] });
    expect(await text("in-use", path)).toStartWith(`${path} is open in gpsd\\x1b (pid ${pid}).`);
    expect([await codes(path), await codes()]).toEqual([["error in-use"], ["info in-use"]]);
  });

  test("a Pi's console and its getty, the worst first", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("4", { overlays: ["disable-bt"], console: true });
    const terminal = (await Bun.file(machine.path("/sys/class/tty/ttyAMA0/dev")).text()).trim();
    machine.process({ pid, name: "agetty", args: ["--keep-baud", "-", "vt220"], terminal });
    machine.process({ pid: pid + 1, name: "agetty", args: ["tty1"], terminal: "4:1" });
    expect(await codes("/dev/serial0")).toEqual(["error login-prompt", "warning kernel-console"]);
    expect(await text("login-prompt")).toMatch(
      /agetty \(pid 5000412\)\. .*mask --now serial-getty@ttyAMA0.service/,
    );
    expect(await text("kernel-console")).toContain(
      `\`console=serial0,115200\` from ${machine.path("/boot/firmware/cmdline.txt")}`,
    );

    machine.append("/boot/firmware/config.txt", "cmdline=other.txt\n");
    machine.treeNode("/chosen", { os_prefix: "current/" });
    machine.write("/boot/firmware/current/other.txt", "console=ttyAMA0,9600");
    expect(await text("kernel-console")).toMatch(/`console=ttyAMA0,9600` from \S+current\/other.txt/);
  });

  test("a getty that holds the port is not reported twice", async () => {
    using machine = fixtureTree();
    const { path } = machine.uart();
    machine.process({ pid, name: "getty", holds: [path] });
    expect(await codes(path)).toEqual(["error login-prompt"]);
  });

  test("a getty that is only set to start, by systemd or inittab", async () => {
    using machine = fixtureTree();
    const { path } = machine.uart({ name: "ttyS2" });
    machine.symlink("/etc/systemd/system/getty.target.wants/serial-getty@ttyS2.service", "/lib/unit");
    expect(await codes(path)).toEqual(["warning login-prompt"]);
    machine.symlink("/etc/systemd/system/serial-getty@ttyS2.service", "/dev/null");
    machine.write("/etc/inittab", "#ttyS2::respawn:/sbin/getty ttyS2\nttyS20::respawn:/sbin/getty ttyS20\n");
    expect(await codes(path)).toEqual([]);
    machine.append("/etc/inittab", "::respawn:/sbin/getty -L /dev/ttyS2 115200\n");
    expect(await text("login-prompt", path)).toContain("/etc/inittab");
  });

  test("ModemManager, until udev tells it to keep off", async () => {
    using machine = fixtureTree();
    const { number } = machine.usb({ name: "ttyACM0", id: "2341:0043" });
    machine.uart();
    machine.process({ pid, name: "ModemManager" });
    expect(await text("modem-manager")).toContain('ATTRS{idVendor}=="2341", ATTRS{idProduct}=="0043"');
    machine.write(`/run/udev/data/c${number}`, "E:ID_MM_CANDIDATE=1\nE:ID_MM_DEVICE_IGNORE=1\n");
    expect(await codes()).toEqual([]);
  });

  test("brltty, before and after it has taken a CH340", async () => {
    using machine = fixtureTree();
    machine.usb({ name: "ttyACM0", id: "2341:0043", location: "1-2" });
    const adapter = machine.usb({ id: "1a86:7523" });
    machine.process({ pid, name: "brltty" });
    expect(await codes()).toEqual(["warning brltty"]);
    adapter.unplug();
    machine.usbInterface({ id: "1a86:7523", driver: "usbfs" });
    expect(await codes({ usb: "1a86:7523" })).toEqual(["error no-device", "error brltty"]);
    expect(await codes("/dev/ttyUSB0")).toEqual(["error no-device", "warning brltty"]);
  });

  test("an adapter without a driver gets its module, and other USB devices are ignored", async () => {
    using machine = fixtureTree();
    machine.uart();
    machine.usbInterface({ id: "046d:c077", location: "1-1" });
    machine.usbInterface({ id: "0403:6010", location: "1-2", serial: "A" });
    machine.usbInterface({ id: "0403:6010", location: "1-2", interface: 1 });
    expect(await text("no-driver")).toContain("sudo modprobe ftdi_sio");
    expect(await codes({ usb: "0403:6010", serial: "A" })).toEqual(["error no-device", "error no-driver"]);
    expect(await codes({ usb: "0403:6010", serial: "B" })).toEqual(["error no-device"]);
  });
});

describe("a Pi's UARTs", () => {
  test("Bluetooth on the PL011", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("3", { hciattach: true });
    expect([await codes({ uart: 0 }), await codes("/dev/ttyAMA0")]).toEqual([
      ["error bluetooth-uart"],
      ["error bluetooth-uart"],
    ]);
    expect(await codes()).toEqual(["info bluetooth-uart", "info mini-uart"]);
    machine.remove("/sys/class/bluetooth");
    expect(await text("not-on-header", { uart: 0 })).toMatch(/GPIO 32 and 33.*disable-bt/);
  });

  test.each([
    [[], "", true],
    [[], "[pi4]\nenable_uart=1", true],
    [[], "enable_uart=1", false],
    [[], "force_turbo=1", false],
    [[], "core_freq=500\ncore_freq_min=500", false],
    [["miniuart-bt"], "enable_uart=1", true],
    [["miniuart-bt"], "core_freq=250", false],
  ])("with %j and %j, the mini UART's clock wanders: %p", async (overlays, config, wanders) => {
    using machine = fixtureTree();
    machine.raspberryPi("3", { overlays, config });
    expect((await codes()).includes("warning mini-uart-clock")).toBe(wanders);
  });

  test("serial0 on a Pi 5", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("5");
    expect(await codes("/dev/serial0")).toEqual(["warning debug-connector"]);
    expect(await text("debug-connector")).toMatch(
      /serial0 \(ttyAMA10\).*uart: "header".*`dtoverlay=uart0-pi5`/,
    );
    expect(await codes({ uart: "header" })).toEqual(["error uart-off"]);
  });
});

describe("config.txt", () => {
  test.each([
    ["4", 3, "dtoverlay=uart3,ctsrts", "config-not-applied", /config.txt:1 .*Reboot/],
    ["5", 0, "dtparam=uart0=on", "config-not-applied", /Reboot/],
    ["4", 0, "dtoverlay=miniuart-bt", "config-not-applied", /Reboot/],
    ["4", 1, "enable_uart=1\nenable_uart=0", "config-not-applied", /Remove "enable_uart=0" at \S+:2/],
    ["4", 3, "[gpio4=1]\ndtoverlay=uart3", "config-not-applied", /filter may not have held/],
    ["4", 3, "[cm4]\notg_mode=1\ndtoverlay=uart3", "config-filtered", /config.txt:3 .*under \[cm4\]/],
    ["400", 3, "[board-type=0x11]\ndtoverlay=uart3", "config-filtered", /board-type/],
    ["5", 4, "dtoverlay=uart5", "config-overlay", /does not work on the Raspberry Pi 5.*uart4-pi5/],
    ["3", 0, "dtoverlay=uart2", "config-overlay", /does not work on the Raspberry Pi 3/],
    ["4", 0, "dtoverlay=disable_bt", "config-overlay", /not installed.*Did you mean "disable-bt"/],
    ["4", 3, `dtoverlay=uart4,${"x".repeat(82)},rs485`, "config-line-cut", /drops ",rs485"/],
    ["4", 3, "include config.txt", "config-include", /already being read/],
  ])("on a Pi %s, UART %d with %j gives %s", async (model, uart, config, code, pattern) => {
    using machine = fixtureTree();
    machine.raspberryPi(model, { config, enableUart: false });
    machine.write("/boot/firmware/overlays/disable-bt.dtbo", "");
    expect(await text(code, { uart })).toMatch(pattern);
    expect(await text(code)).toMatch(pattern);
  });

  test.each([
    ["zero-2-w", "pi02 pi0w pi0"],
    ["3", "pi3"],
    ["3+", "pi3+ pi3"],
    ["3a+", "pi3+ pi3"],
    ["cm0", "cm0 pi02 pi0w pi0"],
    ["cm3", "cm3 pi3"],
    ["cm3+", "cm3+ pi3+ pi3"],
    ["4", "pi4"],
    ["400", "pi400 pi4"],
    ["cm4", "cm4 pi4"],
    ["cm4s", "cm4s pi4"],
    ["5", "pi5"],
    ["500", "pi500 pi5"],
    ["cm5", "cm5 pi5"],
  ])("a Pi %s reads the sections %s", async (model, sections) => {
    using machine = fixtureTree();
    const filters = "cm0 pi02 pi0w pi0 cm3 cm3+ pi3+ pi3 pi400 cm4 cm4s pi4 pi500 cm5 pi5".split(" ");
    machine.raspberryPi(model, {
      config: filters.map((filter) => `[${filter}]\ninclude ${filter}\n`).join(""),
    });
    const read = (await diagnose()).flatMap(({ message }) => /includes \S+\/(\S+),/.exec(message)?.[1] ?? []);
    expect(read.join(" ")).toBe(sections);
  });

  test("a line in the old place is not read by the firmware", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("4");
    machine.write("/boot/config.txt", "DO NOT EDIT THIS FILE\ndtoverlay=uart3\n");
    expect(await codes("/dev/ttyAMA3")).toEqual(["error no-device", "warning config-wrong-file"]);
  });

  test("what is not about UARTs is ignored", async () => {
    using machine = fixtureTree();
    const config = `dtoverlay=vc4-kms-v3d\ndtoverlay=\nhdmi_timings=${"0 ".repeat(60)}\n[pi5]\ndtoverlay=uart0-pi5`;
    machine.raspberryPi("4", { overlays: ["disable-bt"], config });
    machine.write("/boot/firmware/overlays/disable-bt.dtbo", "");
    expect(await diagnose()).toEqual([]);
  });
});

describe("settings", () => {
  test("that the mini UART lacks", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("3");
    const settings = { baudRate: 9600, dataBits: 7, parity: "even", stopBits: 2 };
    expect(await text("unsupported-setting", { uart: 1 }, settings)).toMatch(
      /cannot do parity even, stopBits 2\..*disable-bt/,
    );
    expect(await text("unsupported-setting", { uart: 1 }, { baudRate: 300 })).toContain("baudRate 300");
  });

  test("hardware flow control needs its pins", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("4", { overlays: ["uart2", "uart3,ctsrts"] });
    expect(await text("unsupported-setting", { uart: 2 }, { flowControl: "hardware" })).toContain(
      "`dtoverlay=uart2,ctsrts`",
    );
    expect(await diagnose({ uart: 3 }, { flowControl: "hardware" })).toEqual([]);
  });

  test("RS-485 needs a pin for RTS, the UART's own or a GPIO", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("4", { overlays: ["uart2", "uart3,ctsrts"] });
    expect(await text("unsupported-setting", { uart: 2 }, { rs485: true })).toMatch(/RS-485.*uart2,ctsrts/);
    expect(await diagnose({ uart: 3 }, { rs485: true })).toEqual([]);
    machine.treeNode("/soc/serial@7e201400", { "rts-gpios": [7, 17, 0] });
    expect(await diagnose({ uart: 2 }, { rs485: true })).toEqual([]);
  });

  test.each([
    ["/dev/x", { mode: "9600 7E1" }, "as `profiles.get` gives them"],
    ["/dev/x", { parity: "None" }, 'Did you mean "none"?'],
    ["/dev/x", { baudRate: "9600" }, "use an integer"],
    ["/dev/x", null, "null is not allowed"],
    ["", {}, "use a path"],
  ])("of %j that are %j are refused", async (device, settings, words) => {
    using _machine = fixtureTree();
    const error = await diagnose(device, settings).catch((error) => error);
    expect(error).toMatchObject({ code: "ERR_INVALID_OPTION", message: expect.stringContaining(words) });
  });

  test("that a pty lacks, unless strict is off", async () => {
    using far = farEnd();
    expect(await codes(far.path, { dataBits: 7 })).toEqual(["error unsupported-setting"]);
    expect(await codes(far.path, { dataBits: 7, strict: false })).toEqual([]);
  });
});
