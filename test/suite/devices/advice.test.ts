import { describe, expect, test } from "bun:test";
import { chmodSync } from "node:fs";
import { diagnose, SerialPort } from "bun-termios";
import {
  driverName,
  refusalAdvice as explainRefusal,
  openAdvice,
} from "../../../src/devices/advice/explain.js";
import { explainDenial } from "../../../src/devices/system/permissions.js";
import { runScript } from "../../support/bun.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { farEnd } from "../../support/pty.js";
import { failure } from "../../support/wait.js";

const refusalAdvice = (path, settings) => explainRefusal(path, settings)?.text ?? "";
const refused = (setting: string, requested: string | number) => [{ setting, requested, actual: 0 }];

test("driverName follows links, and knows a pty", () => {
  using far = farEnd();
  expect([far.path, "/dev/null", "/no/such", "\0"].map(driverName)).toEqual([
    "pty",
    "unknown",
    "unknown",
    "unknown",
  ]);
  using machine = fixtureTree();
  machine.usb({ driver: "cp210x", links: ["/dev/gps"] });
  expect(driverName(machine.path("/dev/gps"))).toBe("cp210x");
});

test("advice never throws, and is empty when there is none", async () => {
  using _machine = fixtureTree();
  for (const code of ["ENOENT", "EACCES", "EBUSY", "EIO"])
    expect(await openAdvice(code, "a\0b")).toBeString();
  expect(
    await Promise.all([
      openAdvice("ENOMEM", "/x"),
      openAdvice("constructor", "/x"),
      openAdvice("ENOENT", null),
    ]),
  ).toEqual(["", "", ""]);
  expect(refusalAdvice("/x", refused("parity", "even"))).toBe("");
});

describe("a missing port", () => {
  test("lists what is there, and corrects a typo but not a number", async () => {
    using machine = fixtureTree();
    const { path } = machine.usb();
    expect(await openAdvice("ENOENT", "/dev/ttyUSB1")).toBe(
      `Ports present: ${path} (usb 0403:6001, location 1-1.3).`,
    );
    expect(await openAdvice("ENOENT", "/dev/ttyusb0")).toEndWith(`Did you mean ${path}?`);
    machine.link("/dev/gps", "/dev/ttyACM0");
    expect(await openAdvice("ENOENT", "/dev/gps")).toStartWith("It is a link to ttyACM0, which is gone.");
  });

  test.each(["~/ttyV0", "$HOME/ttyV0"])("such as %s is not expanded, and that is said", async (path) => {
    using _ = fixtureTree();
    expect(await openAdvice("ENOENT", path)).toEndWith("Give the whole path.");
  });

  test("is never taken for a typo for the kernel's console", async () => {
    using machine = fixtureTree();
    const { path } = machine.uart({ name: "ttyS0", console: true });
    const other = machine.uart({ name: "ttyS1" });
    for (const typed of ["/dev/ttyV0", "/dev/ttys0", "dev/ttyS0", "/tmp/ttyV0"]) {
      expect(await openAdvice("ENOENT", typed)).toBe(
        `Ports present: ${path} (the kernel's console), ${other.path}.`,
      );
    }
    expect(await openAdvice("ENOENT", "/dev/ttys1")).toEndWith(`Did you mean ${other.path}?`);
  });

  test("that is a Pi's UART gets its config.txt line", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("4", { enableUart: false });
    expect(await openAdvice("ENOENT", "/dev/serial0")).toContain("`enable_uart=1`");
    expect(await openAdvice("ENOENT", "/dev/ttyAMA0")).toContain("`dtoverlay=disable-bt`");
    expect(await openAdvice("ENOENT", "/dev/ttyAMA3")).toContain("`dtoverlay=uart3`");
  });

  test.each([
    [[], "on header pins 8 and 10, is turned off. Add `dtoverlay=uart0-pi5`"],
    [["uart0-pi5"], '/dev/ttyAMA0; `{ uart: "header" }`'],
  ])("that is ttyS0 on a Pi 5 with the overlays %j is taken for the header", async (overlays, words) => {
    using machine = fixtureTree();
    machine.raspberryPi("5", { overlays });
    expect(await openAdvice("ENOENT", "/dev/ttyS0")).toContain(words);
  });

  test("that is there under the made-up root is not called gone", async () => {
    using far = farEnd();
    using machine = fixtureTree();
    const { path } = machine.usb({ node: far.path });
    expect(await openAdvice("ENOENT", "/dev/ttyUSB0")).toEndWith(`this port is ${path}.`);
  });

  test("or a phantom is told the UART's name on this kernel", async () => {
    using machine = fixtureTree();
    machine.raspberryPi("3", { mainline: true });
    const instead = `that UART is ${machine.path("/dev/ttyS1")}; \`{ uart: "header" }\``;
    expect(await openAdvice("ENOENT", "/dev/serial0")).toContain(instead);
    expect(await openAdvice("EIO", "/dev/ttyS0")).toMatch(/no UART behind it.*ttyS1/);
  });
});

describe("a denial", () => {
  const node = { uid: 0, gid: 20, mode: 0o20660 };
  test.each([
    ["a stranger to the group", node, 1000, [], "`sudo usermod -aG dialout pi` and log in again"],
    ["a member since this login", node, 1001, [], "Log in again"],
    ["a member", node, 1001, [20], "sandbox"],
    ["a name that a shell would run", { ...node, gid: 21 }, 1002, [], '`sudo usermod -aG 21 "$USER"`'],
    ["a node that getty took", { ...node, gid: 5, mode: 0o20620 }, 1000, [], "login prompt"],
    ["a node of root's group", { ...node, gid: 0 }, 1000, [], "udev or mdev rule"],
  ])("of %s", (_, denied, uid, groups, fix) => {
    using machine = fixtureTree();
    machine.write("/etc/group", "root:x:0:\ntty:x:5:\ndialout:x:20:pip,ann\n$(id):x:21:\n");
    machine.write(
      "/etc/passwd",
      "root:x:0:0:::\npi:x:1000:1000:::\nann:x:1001:1001:::\na;b:x:1002:1002:::\n",
    );
    expect(explainDenial(denied, { uid, groups }).fix).toContain(fix);
  });

  test("by the kernel reaches both the open error and diagnose", async () => {
    using far = farEnd();
    chmodSync(far.path, 0);
    const script = `
      import { diagnose, SerialPort } from "bun-termios";
      const attempt = (path) => SerialPort.open(path, { baudRate: 9600 }).catch((error) => error.message);
      // Load everything first: the source may be where only root can read it.
      await Promise.all([attempt("/no/such"), diagnose("/no/such")]);
      if (process.getuid() === 0) process.setuid(65534);
      console.log(await attempt("${far.path}"), (await diagnose("${far.path}"))[0].code);`;
    expect((await runScript(script)).stdout).toMatch(/EACCES.*mode 0000.* no-permission\n$/);
  });
});

describe("a refusal", () => {
  test("by a pty offers strict: false", async () => {
    using far = farEnd();
    const { message } = await failure(SerialPort.open(far.path, { baudRate: 9600, parity: "even" }));
    expect(message).toMatch(/its driver, pty, refused.*pseudo-terminal has no parity.*strict: false/);
  });

  test.each(["parity", "stopBits", "dataBits", "PARENB"])(
    "of %s by the mini UART says how to get the PL011",
    (setting) => {
      using machine = fixtureTree();
      machine.raspberryPi("3");
      expect(refusalAdvice(machine.path("/dev/serial0"), refused(setting, 2))).toMatch(
        /mini UART.*PL011.*`dtoverlay=disable-bt`/,
      );
    },
  );

  test("of a rate gives the UART's range", () => {
    using machine = fixtureTree();
    machine.raspberryPi("4", { overlays: ["uart3"] });
    const { path } = machine.uart({ name: "ttyS4" });
    expect(refusalAdvice(path, refused("baudRate", 250_000))).toContain("2 to 115200 baud");
    expect(refusalAdvice(path, refused("baudRate", 9600))).toBe("");
    expect(refusalAdvice("/dev/ttyS0", refused("baudRate", 300))).toContain("477 to 31250000 baud");
    expect(refusalAdvice("/dev/ttyAMA3", refused("baudRate", 4_000_000))).toContain(
      "`init_uart_clock=64000000`",
    );
  });
});

test("an adapter that is unplugged is not taken for a typo of another port", async () => {
  using machine = fixtureTree();
  machine.uart();
  expect((await diagnose("/dev/ttyUSB0"))[0].fix).not.toContain("Did you mean");
  expect((await diagnose("/dev/ttys0"))[0].fix).toContain("Did you mean");
});
