// Boards that are no Raspberry Pi, by the device trees in Debian's arm64 kernel. Their ttys and boot files are made up.
import { afterAll, beforeAll, describe, expect } from "bun:test";
import { detectBoard, diagnose, resolveDevice, SerialPort } from "bun-termios";
import { deviceTrees } from "../../scripts/rig/image.js";
import { BUN, run } from "../support/bun.js";
import { bootFrom, installOverlay } from "../support/fixture-dtb.js";
import { type FixtureTree, fixtureTree } from "../support/fixture-tree.js";
import { needs } from "../support/tools.js";
import { failure } from "../support/wait.js";

const withTools = needs("dtc", "fdtdump", "fdtoverlay");
const TREES = await deviceTrees();
const ROCK_PI_4 = `${TREES}/rockchip/rk3399-rock-pi-4b.dtb`;
const ROCK_3A = `${TREES}/rockchip/rk3568-rock-3a.dtb`;
const ORANGE_PI_3 = `${TREES}/allwinner/sun50i-h6-orangepi-3.dtb`;
const ODROID_N2 = `${TREES}/amlogic/meson-g12b-odroid-n2.dtb`;
const JETSON_NANO = `${TREES}/nvidia/tegra210-p3450-0000.dtb`;

const turnOn = (label: string) => `&${label} { status = "okay"; };`;

/** Each UART in a few words. */
async function uarts() {
  const board = await detectBoard();
  return [...board.uarts, ...board.unnumberedUarts].map((uart) =>
    [
      uart.number ?? uart.name,
      uart.path?.split("/").at(-1) ?? (uart.enabled ? "on" : "off"),
      uart.console && "console",
      uart.bluetooth && "bluetooth",
      uart.attached,
      ...(uart.socPins ?? []),
      ...(uart.overlays ?? []).map((name) => `+${name}`),
    ]
      .filter((word) => word !== undefined && word !== false)
      .join(" "),
  );
}

/** The findings whose code begins so, with the made-up root taken off the paths. */
async function said(machine, code: string, ...args) {
  const findings = (await diagnose(...args)).filter((finding) => finding.code.startsWith(code));
  return findings.map(({ severity, code, message, fix = "" }) =>
    `${severity} ${code}: ${message} ${fix}`.replaceAll(machine.root, ""),
  );
}
const one = (...parts: string[]) => [expect.stringMatching(new RegExp(parts.map(RegExp.escape).join(".*")))];

for (const [name, dtb, console, expected] of [
  [
    "Rock Pi 4",
    ROCK_PI_4,
    { name: "ttyS2", treeNode: "/serial@ff1a0000" },
    [
      "0 on bluetooth brcm,bcm4345c5 GPIO2_C0 GPIO2_C1 GPIO2_C2 GPIO2_C3",
      "1 off GPIO3_B4 GPIO3_B5",
      "2 ttyS2 console GPIO4_C3 GPIO4_C4",
      "3 off GPIO3_B6 GPIO3_B7",
      "4 off GPIO1_A7 GPIO1_B0",
    ],
  ],
  [
    "Orange Pi 3",
    ORANGE_PI_3,
    { name: "ttyS0", treeNode: "/soc/serial@5000000" },
    [
      "0 ttyS0 console PH0 PH1",
      "1 on bluetooth brcm,bcm4345c5 PG6 PG7 PG8 PG9",
      "serial@5000800 off",
      "serial@5000c00 off",
    ],
  ],
  [
    "Odroid N2",
    ODROID_N2,
    { name: "ttyAML0", treeNode: "/soc/bus@ff800000/serial@3000" },
    [
      "0 ttyAML0 console uart_ao_a_tx uart_ao_a_rx",
      ...["4000", "22000", "23000", "24000"].map((at) => `serial@${at} off`),
    ],
  ],
  [
    "Jetson Nano",
    JETSON_NANO,
    { name: "ttyS0", treeNode: "/serial@70006000" },
    ["0 ttyS0 console", "uartb off", "uartc off", "uartd off"],
  ],
]) {
  withTools(
    `a ${name} shows its UARTs that are off, its console, its Bluetooth chip and its pins`,
    async () => {
      using machine = fixtureTree();
      await bootFrom(machine, dtb);
      machine.uart({ ...console, console: true });
      expect(await uarts()).toEqual(expected);
      const [off] = await said(machine, "uart-off");
      expect(off.match(/UART \d|serial@\w+|uart[b-d]/g)).toHaveLength(
        expected.filter((uart) => / off/.test(uart)).length,
      );
      expect(await said(machine, "bluetooth")).toHaveLength(
        expected.filter((uart) => /bluetooth/.test(uart)).length,
      );
    },
  );
}

withTools(
  "a UART that Bluetooth has is not offered an overlay, and the boot loader's console is told",
  async () => {
    using machine = fixtureTree();
    await bootFrom(machine, ROCK_PI_4);
    const { path } = machine.uart({ name: "ttyS2", treeNode: "/serial@ff1a0000" });
    expect((await failure(resolveDevice({ uart: 0 }))).message).toMatch(
      /used by Bluetooth.*use another UART\.$/,
    );
    expect(await said(machine, "", path)).toEqual(one("info boot-console"));
  },
);

withTools("an Allwinner UART that is off has no number, and its name in /dev is a phantom", async () => {
  using machine = fixtureTree();
  const overlay = "/boot/dtb/allwinner/overlay/sun50i-h6-uart3.dtbo";
  const labels = { uart3: "/soc/serial@5000c00" };
  await installOverlay(machine, overlay, `&{/aliases} { serial3 = "${labels.uart3}"; }; ${turnOn("uart3")}`);
  await bootFrom(machine, ORANGE_PI_3, { labels });
  machine.write("/boot/orangepiEnv.txt", "overlay_prefix=sun50i-h6\n");
  machine.uart({ name: "ttyS0", treeNode: "/soc/serial@5000000", console: true });
  machine.uart({ name: "ttyS3", phantom: true });
  const advice = "Add `uart3` to the `overlays=` line of /boot/orangepiEnv.txt";
  expect(await uarts()).toContain("uart3 off +uart3");
  expect(await said(machine, "", "/dev/ttyS3")).toEqual(one("phantom-port", advice));
  expect(await said(machine, "", { uart: 3 })).toEqual(one("no-device", advice));
  // A Raspberry Pi's name must not lead to the console.
  expect((await said(machine, "", "/dev/ttyAMA0"))[0]).toEndWith(
    "Ports present: /dev/ttyS0 (the kernel's console).",
  );

  machine.append("/boot/orangepiEnv.txt", "overlays=uart3\n");
  expect(await said(machine, "config", "/dev/ttyS3")).toEqual(one("config-not-applied", "Reboot."));
  await bootFrom(machine, ORANGE_PI_3, { labels, overlays: [overlay] });
  const { path } = machine.uart({ name: "ttyS3", treeNode: labels.uart3 });
  expect([await resolveDevice({ uart: 3 }), await diagnose({ uart: 3 })]).toEqual([path, []]);
});

withTools("a UART that an overlay turns on without a number is found under the name it got", async () => {
  using machine = fixtureTree();
  const labels = { uart3: "/soc/serial@5000c00" };
  await installOverlay(machine, "/uart3.dtbo", turnOn("uart3"));
  await bootFrom(machine, ORANGE_PI_3, { labels, overlays: ["/uart3.dtbo"] });
  machine.uart({ name: "ttyS2", treeNode: labels.uart3 });
  expect(await uarts()).toContain("uart3 ttyS2");
  for (const device of [{ uart: 3 }, "/dev/ttyS3"])
    expect(await said(machine, "", device)).toEqual(one("calls uart3 is /dev/ttyS2"));
});

withTools("the command shows the same", async () => {
  using machine = fixtureTree();
  await installOverlay(machine, "/boot/dtb/allwinner/overlay/h6-uart3.dtbo", turnOn("{/soc/serial@5000c00}"));
  await bootFrom(machine, ORANGE_PI_3);
  machine.write("/boot/armbianEnv.txt", "overlay_prefix=h6\n");
  machine.uart({ name: "ttyS0", treeNode: "/soc/serial@5000000", console: true });
  const command = (...words) => run([BUN, "src/cli/main.ts", ...words], { env: machine.env });
  const { stdout, stderr } = await command("list");
  for (const row of [
    /UART 0 .*console.*PH0 PH1/,
    /UART 1 .*Bluetooth/,
    /serial@5000c00 +off .*overlay uart3/,
  ])
    expect(stdout + stderr).toMatch(row);
  expect((await command("doctor")).stdout).toContain("turned off: serial@5000800, serial@5000c00.");
});

withTools("an overlay is known by what it turns on, whatever its name", async () => {
  using machine = fixtureTree();
  await installOverlay(
    machine,
    "/boot/dtb/amlogic/overlay/meson-uartA.dtbo",
    turnOn("{/soc/bus@ffd00000/serial@24000}"),
  );
  await bootFrom(machine, ODROID_N2);
  machine.write("/boot/armbianEnv.txt", "overlay_prefix=meson\noverlays=uartA\n");
  expect(await uarts()).toContain("serial@24000 off +uartA");
  expect(await said(machine, "config")).toEqual(one("config-not-applied", "uartA is not applied"));
});

withTools("an overlay cannot apply to Debian's own tree, which has no labels", async () => {
  using machine = fixtureTree();
  await installOverlay(machine, "/boot/dtbo/uart4.dtbo", turnOn("uart4"));
  await expect(bootFrom(machine, ROCK_PI_4, { overlays: ["/boot/dtbo/uart4.dtbo"] })).rejects.toThrow(
    "fdtoverlay",
  );
  await bootFrom(machine, ROCK_PI_4);
  machine.write(
    "/boot/extlinux/extlinux.conf",
    "label l0\n fdtdir /usr/lib\n fdtoverlays /boot/dtbo/uart4.dtbo\n",
  );
  expect(await said(machine, "config", { uart: 4 })).toEqual(one("compiled without the labels"));
});

describe("on a Rock 3A", () => {
  const SHIPPED = "/boot/dtb/rockchip/overlay";
  const ENV = "/boot/armbianEnv.txt";
  const MENU = "/boot/extlinux/extlinux.conf";
  const labels = { uart2: "/serial@fe660000", uart3: "/serial@fe670000", uart5: "/serial@fe690000" };
  let machine: FixtureTree;
  beforeAll(async () => {
    machine = fixtureTree();
    if (!Bun.which("dtc")) return;
    for (const [file, body] of Object.entries({
      [`${SHIPPED}/rk3568-uart2-m0.dtbo`]: turnOn("uart2"),
      [`${SHIPPED}/rk3568-uart3-m0.dtbo`]: turnOn("uart3"),
      [`${SHIPPED}/rk3568-uart3-m1.dtbo`]: turnOn("uart3"),
      [`${SHIPPED}/rk3568-uart5-m1.dtbo`]: turnOn("uart5"),
      [`${SHIPPED}/rk3568-spi9.dtbo`]: turnOn("spi9"),
      "/boot/overlay-user/gps.dtbo": turnOn("uart3"),
      "/boot/dtbo/uart3.dtbo": turnOn("uart3"),
    }))
      await installOverlay(machine, file, body);
    machine.write(`${SHIPPED}/rk3568-uart3-source.dtbo`, "/dts-v1/;");
    await bootFrom(machine, ROCK_3A, { labels, overlays: [`${SHIPPED}/rk3568-uart5-m1.dtbo`] });
    machine.uart({ name: "ttyS2", treeNode: labels.uart2, console: true });
    machine.uart({ name: "ttyS5", treeNode: labels.uart5 });
  });
  afterAll(() => machine[Symbol.dispose]());

  /** What is said while the boot loader has only these files. */
  async function withFiles(files: Record<string, string>, code = "config", device = { uart: 3 }) {
    for (const [file, text] of Object.entries(files)) machine.write(file, text);
    return said(machine, code, device).finally(() => Object.keys(files).forEach(machine.remove));
  }
  const env = (lines: string) => ({ [ENV]: `overlay_prefix=rk3568\n${lines}\n` });

  for (const [lines, ...words] of [
    ["overlays=uart3-m1", "config-not-applied", "Reboot."],
    ["user_overlays=gps", "config-not-applied", "gps is not applied"],
    ["overlays=uart5-m1,uart3-m1", 'armbianEnv.txt:2 has "overlays=uart5-m1,uart3-m1"', "only a space"],
    ['overlays="uart3-m1"', "quotes"],
    ["overlays=uart3-m1\noverlays=uart5-m1", "at /boot/armbianEnv.txt:3 replaces it"],
    ["overlays = uart3-m1", "exactly `overlays=`"],
    ["overlay=uart3-m1", "exactly `overlays=`"],
    ["overlays+=uart3-m1", "exactly `overlays=`"],
    ["rootfstype=ext4 overlays=uart3-m1", "exactly `overlays=`"],
    ["rootfstype=ext4overlays=uart3-m1", "exactly `overlays=`"],
    ["dtoverlay=uart3-m1", "exactly `overlays=`"],
    ["overlays=uart3-m1\r", "Windows line ends"],
    ["overlays=rk3568-uart3-m1", "puts `rk3568-` before", "Write `uart3-m1`"],
    ["overlays=uart3-m1.dtbo", "no `.dtbo`", "Write `uart3-m1`"],
    ["overlays=uart3", "no file rk3568-uart3.dtbo", "`uart3-m0`, `uart3-m1`"],
    ["overlays=uart3_m1", 'Did you mean "uart3-m1"?'],
    ["overlays=uart2-m7", "no file rk3568-uart2-m7.dtbo"],
    ["overlays=gps", "Move it to the `user_overlays=` line"],
    ["user_overlays=uart3-m1", "Move it to the `overlays=` line"],
    ["overlay_prefix=rockchip\noverlays=uart3-m1", "Set `overlay_prefix=rk3568`"],
    ["overlays=uart3-source", "is not a compiled overlay"],
    ["overlays=spi9 uart3-m1", "drops every overlay", "refers to `spi9`", "Remove spi9"],
  ]) {
    withTools(`armbianEnv.txt with ${JSON.stringify(lines)}`, async () => {
      expect(await withFiles(env(lines))).toEqual(one(...words));
    });
  }

  withTools("what has worked, is a comment, or is about no UART, is ignored", async () => {
    expect(await withFiles(env("#overlays=uart3-m1\noverlays=uart5-m1 i2c7 # not uart3"))).toEqual([]);
  });

  withTools("a boot script that also tries whole names takes one", async () => {
    const script = { "/boot/boot.cmd": "load ${prefix}dtb/rockchip/overlay/${overlay_file}.dtbo" };
    expect(await withFiles({ ...env("overlays=rk3568-uart3-m1"), ...script })).toEqual(
      one("config-not-applied"),
    );
  });

  const entry = (lines: string, label = "l0") =>
    `label ${label}\n\tlinux /boot/Image\n\tfdtdir /boot/dtb\n\t${lines}\n`;
  const UART_3 = "fdtoverlays /boot/dtbo/uart3.dtbo";
  for (const [menu, ...words] of [
    [entry(UART_3) + entry(UART_3, "rescue"), "config-not-applied", "extlinux.conf:4"],
    [entry("FDTOVERLAYS /dtbo/uart3.dtbo"), "config-not-applied"],
    [entry("fdtoverlays ../dtbo/uart3.dtbo"), "config-not-applied"],
    [`default l1\n${entry(UART_3)}${entry("", "l1")}`, "not in the entry that boots, l1"],
    [`${UART_3}\n${entry("")}`, "not in the entry that boots, l0"],
    [entry(`fdtoverlays /boot/a.dtbo\n${UART_3}`), "only the first such line"],
    [entry(`${UART_3},/boot/a.dtbo`), "commas"],
    [entry("fdtoverlay /boot/dtbo/uart3.dtbo"), "keyword is `fdtoverlays`"],
    [entry("fdtoverlays=/boot/dtbo/uart3.dtbo"), "with no `=`"],
    [entry("fdtoverlays uart3"), "no such file", "Did you mean /boot/dtbo/uart3.dtbo?"],
    [`label l0\n${UART_3}`, "no `fdt` line"],
  ]) {
    withTools(`extlinux.conf with ${JSON.stringify(menu)}`, async () => {
      expect(await withFiles({ [MENU]: menu })).toEqual(one(...words));
    });
  }

  withTools(
    "a list that u-boot-update has not yet copied, and an armbianEnv.txt that is not read",
    async () => {
      const menu = { [MENU]: `## Do not edit this file manually, use: u-boot-update\n${entry("")}` };
      expect(await withFiles(menu, "uart-off")).toEqual(one("is in /boot/dtbo", "`sudo u-boot-update`"));
      const source = { "/etc/default/u-boot": 'U_BOOT_FDT_OVERLAYS="uart3.dtbo"\n' };
      expect(await withFiles({ ...menu, ...source })).toEqual(
        one("/etc/default/u-boot:1", "`sudo u-boot-update`"),
      );
      expect(await withFiles({ ...menu, ...source }, "uart-off")).toEqual(
        one("without its folder", "/etc/default/u-boot:1"),
      );
      expect(await withFiles({ ...menu, ...env("overlays=uart3-m1") })).toEqual(
        one("wrong-file", "never reads"),
      );
    },
  );

  withTools("a UART that is off is told its overlays, in this boot loader's terms", async () => {
    expect(await withFiles(env(""), "uart-off")).toEqual(
      one("Add `uart3-m0`", "`uart3-m1`", `line of ${ENV}`),
    );
    expect(await withFiles({ [MENU]: entry("") }, "uart-off")).toEqual(
      one("`/boot/dtbo/uart3.dtbo` to the `fdtoverlays`"),
    );
    expect(await withFiles(env(""), "no-device", "/dev/ttyS3")).toEqual(
      one("UART 3 is turned off. Add `uart3-m0`"),
    );
  });

  withTools("the console is to be freed where this boot loader has it", async () => {
    const fix = (files) => withFiles(files, "kernel-console", { uart: 2 });
    expect(await fix(env(""))).toEqual(one("Set `console=display`"));
    const always =
      'if test "$console" = "display"; then setenv consoleargs "console=ttyS2,115200 console=tty1"; fi';
    expect(await fix({ ...env(""), "/boot/boot.cmd": always })).toEqual(one("from /boot/boot.cmd"));
    expect(await fix({ [MENU]: entry("append rw console=ttyS2,1500000") })).toEqual(
      one(`\`console=ttyS2,1500000\` from ${MENU}:4`),
    );
  });
});

withTools("ttyFIQ0 is UART 2, at a rate of its own", async () => {
  using machine = fixtureTree();
  // What Rockchip's own kernels add to the tree.
  const vendor = `&{/serial@fe660000} { status = "disabled"; };
    &{/} { fiq-debugger { compatible = "rockchip,fiq-debugger"; rockchip,serial-id = <2>; rockchip,baudrate = <1500000>; }; };`;
  await installOverlay(machine, "/vendor.dtbo", vendor);
  await bootFrom(machine, ROCK_3A, { overlays: ["/vendor.dtbo"] });
  const { path } = machine.uart({ name: "ttyFIQ0", driver: "fiq_debugger", console: true });
  expect(await uarts()).toContain("2 off console rockchip,fiq-debugger GPIO0_D0 GPIO0_D1");
  const taken = "is taken by Rockchip's debugger, as /dev/ttyFIQ0";
  expect(await said(machine, "", { uart: 2 })).toEqual(one("error fiq-debugger", taken));
  expect(await said(machine, "", "/dev/ttyS2")).toEqual(one("error no-device", taken));
  expect((await failure(SerialPort.open({ uart: 2 }, { baudRate: 9600 }))).message).toContain("ttyFIQ0");
  expect(await said(machine, "fiq", path, { baudRate: 9600 })).toEqual(one("error", "runs at 1500000 baud"));
  expect(await said(machine, "fiq", path, { baudRate: 1_500_000 })).toEqual(one("warning"));
  expect((await said(machine, "uart-off"))[0]).not.toContain("UART 2");
});

withTools("nvgetty is named as the service to stop, for the port that it takes on this chip", async () => {
  using machine = fixtureTree();
  await installOverlay(machine, "/vendor.dtbo", `${turnOn("uartb")} ${turnOn("uartc")}`);
  await bootFrom(machine, JETSON_NANO, { overlays: ["/vendor.dtbo"] });
  const header = machine.uart({ name: "ttyTHS1", driver: "serial-tegra", treeNode: "/serial@70006040" });
  const other = machine.uart({ name: "ttyTHS2", driver: "serial-tegra", treeNode: "/serial@70006200" });
  const enabled = "/etc/systemd/system/multi-user.target.wants/nvgetty.service";
  machine.symlink(enabled, "/etc/systemd/system/nvgetty.service");
  machine.write(
    "/etc/systemd/nvgetty.sh",
    "case $chip in\n*tegra194*)\n  getty 115200 ttyTHS2 ;;\n*tegra210*)\n  getty 115200 ttyTHS1 ;;\nesac\n",
  );
  const fix = "`sudo systemctl disable --now nvgetty.service`";
  expect(await said(machine, "", header.path)).toEqual(one("warning login-prompt", "is set to start", fix));
  expect(await said(machine, "", other.path)).toEqual([]);

  machine.remove(enabled);
  expect(await said(machine, "", header.path)).toEqual([]);
  machine.process({ pid: 4300, name: "getty", args: ["-L", "115200", "ttyTHS1"] });
  machine.write("/proc/4300/cgroup", "1:name=systemd:/system.slice/nvgetty.service\n");
  expect(await said(machine, "", header.path)).toEqual(one("error login-prompt", "getty (pid 4300)", fix));
});

withTools("a recent Jetson's menu has a keyword of its own, and commas", async () => {
  using machine = fixtureTree();
  await installOverlay(machine, "/boot/header.dtbo", turnOn("uartb"));
  await bootFrom(machine, JETSON_NANO);
  // Debian's kernel has no tree for an Orin.
  machine.treeNode("", { compatible: ["nvidia,tegra234"] });
  const menu = (line: string) => {
    machine.write(
      "/boot/extlinux/extlinux.conf",
      `DEFAULT primary\nLABEL primary\n  FDT /boot/a.dtb\n  ${line}\n`,
    );
    return said(machine, "config");
  };
  expect(await menu("OVERLAYS /boot/camera.dtbo,/boot/header.dtbo")).toEqual(
    one("config-not-applied", "header.dtbo is not"),
  );
  expect(await menu("FDTOVERLAYS /boot/header.dtbo")).toEqual(
    one("keyword is `OVERLAYS`", "separated by commas"),
  );
});

withTools("a Raspberry Pi 4's own tree agrees with its tables", async () => {
  using machine = fixtureTree();
  await bootFrom(machine, `${TREES}/broadcom/bcm2711-rpi-4-b.dtb`);
  machine.uart({ name: "ttyS1", driver: "bcm2835-aux-uart", treeNode: "/soc/serial@7e215040" });
  expect(await uarts()).toEqual([
    "0 on bluetooth brcm,bcm43438-bt",
    "1 ttyS1",
    "2 off",
    "3 off",
    "4 off",
    "5 off",
  ]);
  expect(await resolveDevice({ uart: "header" })).toEndWith("ttyS1");
});
