import { describe, expect, test } from "bun:test";
import { diagnose, resolveDevice } from "bun-termios";
import { fixtureTree } from "../../../support/fixture-tree.js";
import { failure } from "../../../support/wait.js";

const CONFIG = "/boot/firmware/config.txt";

/** What `diagnose` says of the boot files, with the made-up root taken off the paths. */
async function said(machine, device?) {
  const findings = (await diagnose(device)).filter(({ code }) => code.startsWith("config-"));
  return findings.map(({ code, message, fix }) => `${code}: ${message} ${fix}`.replaceAll(machine.root, ""));
}

function pi(model: string, config: string | Uint8Array, options = {}) {
  const machine = fixtureTree();
  machine.raspberryPi(model, { enableUart: false, ...options });
  machine.write(CONFIG, config);
  return machine;
}

describe("a mistyped line is quoted as typed, with its cause and the right line", () => {
  const MISTAKES = {
    "4 3 dtoverlay=uart3": [
      ["dtoverlay=uart3 #mine", "only a whole line can be a comment"],
      ["dtoverlay=uart3 // gps", "only a whole line can be a comment"],
      ["dtoverlay=uart3;", "only a whole line can be a comment"],
      ["dtoverlay = uart3", "no space around"],
      ["dtoverlay= uart3", "no space around"],
      ["dtoverlay uart3", "needs `=`"],
      ["dtoverlay:uart3", "needs `=`"],
      ["DTOVERLAY=uart3", "capital letters"],
      ["dtoverlay=UART3", "capital letters"],
      ["dtoverly=uart3", "the setting for this is `dtoverlay`"],
      ["overlays=uart3", "the setting for this is `dtoverlay`"],
      ["dtparam=uart3=on", "the setting for this is `dtoverlay`"],
      ["enable_uart3=1", "the setting for this is `dtoverlay`"],
      ['dtoverlay="uart3"', "quotes"],
      ["dtoverlay=\u201cuart3\u201d", "U+201C"],
      ["dtoverlay=uart3\u200b", "U+200B"],
      ["dtoverlay=uart3.dtbo", "its name alone"],
      ["dtoverlay=overlays/uart3", "its name alone"],
      ["dtoverlay=uart3=on", "takes no value"],
      ["dtoverlay=uart3 ctsrts", "only a comma"],
      ["dtoverlay=uart3.ctsrts", "only a comma"],
      ["dtoverlay=uart2,uart3", "a line loads one overlay"],
      ["dtoverlay=w1-gpio uart3", "a line loads one overlay"],
      ["dtoverlay=uart 3", "is called `uart3`"],
      ["dtoverlay=uart03", "is called `uart3`"],
      ["dtoverlay=ttyAMA3", "is called `uart3`"],
      ["dtoverlay=serial3", "is called `uart3`"],
      ["dtoverlay=uart3\\n", "`echo` has written"],
      ["-e dtoverlay=uart3", "`echo` has written"],
      ["dtoverlay=urat3", "is called `uart3`"],
      ["dtoverlay=uart3-overlay", "is called `uart3`"],
      ["dtparam=audio=ondtoverlay=uart3", "a line of its own"],
      ["#dtoverlay=disable-wifidtoverlay=uart3", "a line of its own"],
      ["[all] dtoverlay=uart3", "a line of its own"],
      ["\\ndtoverlay=uart3", "a line of its own"],
      ["echo dtoverlay=uart3 >> /boot/config.txt", "shell command"],
    ],
    "4 0 dtoverlay=disable-bt": [
      ["dtoverlay=vc4-fkms-v3d,disable-bt", "what follows `vc4-fkms-v3d` is taken for its parameters"],
      ["dtoverlay=disable\u2013bt", "U+2013"],
      ["dtoverlay=disable-bluetooth", "is called `disable-bt`"],
      ["dtoverlay=bt-disable", "is called `disable-bt`"],
      ["disable-bt=1", "the setting for this is `dtoverlay`"],
    ],
    "3 1 enable_uart=1": [
      ["enable_uart=true", "the number 1"],
      ["enable_uart = 1", "no space around"],
      ["enable-uart=1", "the setting for this is `enable_uart`"],
      ["uart_enable=1", "the setting for this is `enable_uart`"],
      ["dtparam=enable_uart=1", "the setting for this is `enable_uart`"],
      ["enable_uart", "needs `=`"],
    ],
    "5 0 dtoverlay=uart0-pi5": [["dtoverlay=uart0-pi5 # GPS", "only a whole line can be a comment"]],
    "5 0 dtparam=uart0=on": [["dtparam=uart0=enable", "the parameter is `uart0=on`"]],
  };
  const cases = Object.entries(MISTAKES).flatMap(([what, mistakes]) => {
    const [model, uart, right] = what.split(" ");
    return mistakes.map(([typed, cause]) => ({ typed, cause, model, uart: Number(uart), right }));
  });
  test.each(cases)("$typed", async ({ typed, cause, model, uart, right }) => {
    using machine = pi(model, `[all]\n${typed}\n`);
    const [finding, ...more] = await said(machine, { uart });
    expect(finding).toStartWith(
      `config-mistyped: ${CONFIG}:2 has "${typed}", but UART ${uart} is not available.`,
    );
    expect(finding).toContain(cause);
    expect(finding).toEndWith(`Write \`${right}\` on a line of its own, and reboot.`);
    expect(more).toEqual([]);
  });

  test.each([
    [Buffer.from("\ufeff[all]\r\ndtoverlay=uart3\r\n", "utf16le"), "UTF-16"],
    ["[all]\rdtoverlay=uart3\r", "carriage return"],
    ["\ufeffdtoverlay=uart3\n", "byte order mark"],
    ["{\\rtf1\\ansi\n\\f0 dtoverlay=uart3\\\n}", "rich text"],
  ])("as is a file that an editor has corrupted (%#)", async (content, cause) => {
    using machine = pi("4", content);
    expect(await said(machine)).toEqual([expect.stringContaining(cause)]);
  });

  test.each(["rtscts", " ctsrts", "ctsrts #mine", "rs-485"])("as is the parameter %j", async (parameter) => {
    using machine = pi("4", `dtoverlay=uart3,${parameter}`, { overlays: ["uart3"] });
    expect(await said(machine, { uart: 3 })).toEqual([
      expect.stringMatching(/mistyped.*parameter `(ctsrts|rs485)`/),
    ]);
  });

  test.each([
    "dtoverlay=gpio-led,label=uart4",
    "console=serial0,115200",
    "dtparam=serial0_console",
    "os_prefix=part3/",
  ])("but %j is no try at a UART", async (line) => {
    for (const model of ["4", "5"]) {
      using machine = pi(model, line);
      expect(await said(machine)).toEqual([]);
    }
  });

  test("also to someone who has landed on the mini UART instead", async () => {
    using machine = pi("4", "enable_uart=1\ndtoverlay=vc4-fkms-v3d,disable-bt", { enableUart: true });
    expect(await said(machine, { uart: "header" })).toEqual([expect.stringContaining("one overlay")]);
  });
});

test.each([
  [
    "dtoverlay=uart3\r\n",
    'has "dtoverlay=uart3", but UART 3 is not available. Reboot. If that is done, `sudo vclog',
  ],
  [
    "  dtoverlay=uart3 ",
    'has "  dtoverlay=uart3 ", but UART 3 is not available. Reboot. If that is done, leave nothing',
  ],
  ["#dtoverlay=uart3", "which the `#` makes a comment"],
  ["[Pi4B]\ndtoverlay=uart3", "under [Pi4B]"],
  ["[uart3]\ndtoverlay=uart3", "[uart3] is no filter"],
  ["[cm4]\ndtoverlay = uart3", 'has "dtoverlay = uart3" under [cm4]'],
])("%j is told %j", async (config, words) => {
  using machine = pi("4", config);
  expect(await said(machine, { uart: 3 })).toEqual([expect.stringContaining(words)]);
});

test("a parameter that a later line turns off, an overlay that is not installed, and U-Boot are causes", async () => {
  using machine = pi("5", "dtparam=uart0=on\ndtparam=spi=on,uart0=off\ndtoverlay=uart2");
  expect(await said(machine, { uart: 0 })).toEqual([
    expect.stringContaining('Remove "dtparam=spi=on,uart0=off"'),
  ]);
  machine.treeNode("/chosen", { "u-boot,version": "2024.01" });
  expect(await said(machine, { uart: 2 })).toEqual([expect.stringContaining("U-Boot")]);
  machine.write("/boot/firmware/overlays/README", "");
  expect(await said(machine, { uart: 2 })).toEqual([expect.stringContaining("overlays has no uart2.dtbo")]);
});

test("lines that only look like a try at a UART are ignored, and so is one that has worked", async () => {
  const lines = [
    "# Turn on uart3 for the GPS, or disable-bt",
    "#dtoverlay=uart3",
    "# enable_uart=1",
    "enable_uart=0",
    "uart_2ndstage=1",
    "init_uart_clock=48000000",
    "dtoverlay=disable-wifi",
    "dtoverlay=disable-led",
    "dtoverlay=midi-uart3",
    "dtparam=uart3=off,spi=on",
    "dtoverlay=uart5,ctsrts,rs485_rts_on_delay=0",
    "dtoverlay = uart4",
    "include uart3.txt",
  ];
  using machine = pi("4", lines.join("\n"), { overlays: ["uart4", "uart5"] });
  machine.write("/boot/firmware/uart3.txt", "");
  for (const backup of ["config.txt.bak", "config-old.txt", "tryboot.txt"])
    machine.write(`/boot/firmware/${backup}`, "dtoverlay=uart3");
  expect(await said(machine)).toEqual([]);
});

describe("an overlay's parameter is checked against that overlay's own", () => {
  test.each([
    ["4", "uart5,txd5_pin=12", "txd5_pin", "`ctsrts`"],
    ["4", "uart3,txd0_pin=4", "txd0_pin", "`ctsrts`"],
    ["4", "uart1,txd0_pin=32", "txd0_pin", "`txd1_pin` or `rxd1_pin`."],
    ["4", "uart0,ctsrts", "ctsrts", "`pin_func`"],
    ["5", "uart0,txd0_pin=14", "txd0_pin", "`ctsrts`"],
    ["4", "disable-bt,ctsrts", "ctsrts", "none"],
  ])("on a Pi %s, %s", async (model, overlay, typed, choice) => {
    using machine = pi(model, `dtoverlay=${overlay}`, { overlays: [overlay.split(",")[0]] });
    const [finding, ...more] = await said(machine);
    expect(finding).toContain(`has no parameter "${typed}". Remove it. It takes`);
    expect(finding.split("It takes")[1]).toContain(choice);
    expect(more).toEqual([]);
  });

  test("which include those of a newer overlay and of the board", async () => {
    const config = "dtoverlay=uart3,dma,audio=on,\ndtoverlay=uart1,txd1_pin=32";
    using machine = pi("4", config, { overlays: ["uart3"] });
    expect(await said(machine)).toHaveLength(2);
    machine.write("/boot/firmware/overlays/uart3.dtbo", "\0ctsrts\0dma\0");
    machine.treeNode("/__overrides__", { audio: "" });
    expect(await said(machine)).toEqual([]);
  });

  test("and a UART of another number is not offered as the one that was meant", async () => {
    using machine = pi("4", "dtoverlay=uart7");
    machine.write("/boot/firmware/overlays/uart0.dtbo", "");
    expect(await said(machine)).toEqual([expect.stringMatching(/is not installed. Correct the name.$/)]);
  });
});

describe("advice to turn a UART on names the lines that have its pins", () => {
  const conflicts = async (device, settings?) =>
    (await diagnose(device, settings)).flatMap(({ fix = "" }) =>
      Array.from(fix.matchAll(/"([^"]+)" at \S+ also uses GPIO ([^:]+):/g), (match) =>
        match.slice(1).join(" "),
      ),
    );

  test.each([
    ["4", 4, "dtparam=audio=on,spi=on", "8 and 9"],
    ["4", 4, "dtoverlay=i2c4", "8 and 9"],
    ["4", 2, "dtparam=i2c_vc", "0 and 1"],
    ["4", 2, "dtoverlay=i2c6,pins_0_1", "0 and 1"],
    ["4", 3, "dtoverlay=w1-gpio", "4"],
    ["4", 3, "dtoverlay=spi0-2cs,cs1_pin=5", "5"],
    ["4", "header", "dtoverlay=spi5-1cs", "14 and 15"],
    ["5", 3, "dtparam=spi=on", "8 and 9"],
    ["5", 2, "dtoverlay=i2c2-pi5", "4 and 5"],
  ])("on a Pi %s, UART %s and %s", async (model, uart, line, gpios) => {
    using _ = pi(model, line);
    expect(await conflicts({ uart })).toEqual([`${line} ${gpios}`]);
  });

  test.each([
    ["4", 4, "dtparam=spi=on\ndtparam=spi=off"],
    ["4", 4, "[pi5]\ndtparam=spi=on"],
    ["4", 4, "#dtparam=spi=on\ndtoverlay=i2c4,pins_6_7"],
    ["4", 2, "dtparam=i2c_arm=on"],
    ["4", 3, "dtoverlay=w1-gpio,gpiopin=17"],
    ["5", 2, "dtoverlay=i2c3-pi5"],
  ])("but not on a Pi %s for UART %s and %j", async (model, uart, config) => {
    using _ = pi(model, config);
    expect(await conflicts({ uart })).toEqual([]);
  });

  test("once, and also for the pins of CTS and RTS", async () => {
    using _ = pi("4", "dtparam=i2c_arm=on,spi=on\ndtoverlay=uart2\ndtoverlay = uart4", {
      overlays: ["uart2"],
    });
    expect(await conflicts({ uart: 4 })).toEqual(["dtparam=i2c_arm=on,spi=on 8 and 9"]);
    expect(await conflicts({ uart: 2 }, { flowControl: "hardware" })).toContain(
      "dtparam=i2c_arm=on,spi=on 2 and 3",
    );
  });
});

describe("a misplaced line", () => {
  test.each([
    ["/boot/firmware/usercfg.txt", "", "nothing includes that file", "`include usercfg.txt`"],
    ["/boot/firmware/usercfg.txt", "#include usercfg.txt", '"#include usercfg.txt" at', "under [all]"],
    ["/boot/firmware/usercfg.txt", "[pi5]\ninclude usercfg.txt", "does not include that file", "under [all]"],
    ["/boot/firmware/config.txt.txt", "", "nothing includes that file", `Move the line to ${CONFIG}`],
    ["/boot/firmware/cmdline.txt", "", "the kernel's command line", `in ${CONFIG}`],
    ["/boot/usercfg.txt", "", "does not read that file", `Move the line to ${CONFIG}`],
  ])("in %s, with %j in config.txt", async (file, config, cause, fix) => {
    using machine = pi("4", config);
    machine.write(file, "dtoverlay=uart3\n");
    const findings = await said(machine, { uart: 3 });
    expect(findings).toEqual([
      expect.stringContaining(`config-wrong-file: ${file}:1 has "dtoverlay=uart3", but`),
    ]);
    expect(findings[0]).toContain(cause);
    expect(findings[0]).toContain(fix);
    expect(await said(machine)).toEqual(findings);
  });

  test("is not one in a file that is included, or reached by a link", async () => {
    using machine = pi("4", "include usercfg.txt\ndtoverlay=uart4");
    machine.write("/boot/firmware/usercfg.txt", "dtoverlay=uart3");
    machine.link("/boot/config.txt", CONFIG);
    expect((await said(machine)).map((text) => text.split(":")[0])).toEqual([
      "config-not-applied",
      "config-not-applied",
    ]);
  });

  test("in a config.txt made after another system's guide, with no firmware beside it", async () => {
    using machine = pi("4", "dtoverlay=uart3");
    machine.write("/boot/config.txt", "");
    machine.write("/boot/start4.elf", "");
    expect(await said(machine)).toEqual([
      expect.stringMatching(/wrong-file: \/boot\/firmware.*to \/boot\/config.txt/),
    ]);
  });

  test("under a mount point where the boot partition is not mounted", async () => {
    using machine = pi("4", "dtoverlay=uart3");
    machine.write("/etc/fstab", "PARTUUID=1-01  /boot/firmware  vfat  defaults  0  2\n");
    machine.write("/proc/mounts", "/dev/root / ext4 rw 0 0\n");
    expect(await said(machine)).toEqual([expect.stringContaining("`sudo mount /boot/firmware`")]);
    machine.append("/proc/mounts", "/dev/mmcblk0p1 /boot/firmware vfat rw 0 0\n");
    expect(await said(machine)).toEqual([expect.stringContaining("config-not-applied")]);
  });
});

describe("config.txt", () => {
  const advice = async (machine) =>
    (await failure(resolveDevice({ uart: 3 }))).message.replaceAll(machine.root, "");

  test.each(["/boot", "/boot/efi", "/flash", "/mnt/boot"])("is found in %s", async (directory) => {
    using machine = pi("4", "");
    machine.remove("/boot");
    machine.write(`${directory}/config.txt`, "dtoverlay=uart3 #mine");
    expect(await advice(machine)).toContain(`to ${directory}/config.txt under`);
    expect(await said(machine)).toEqual([expect.stringContaining(`${directory}/config.txt:1`)]);
  });

  test("is never named by a path that is not there, or that only says it has moved", async () => {
    using machine = pi("4", "");
    machine.remove("/boot");
    machine.write("/boot/config.txt", "DO NOT EDIT THIS FILE\n\nThe file you are looking for has moved\n");
    expect(await advice(machine)).toContain(
      "to config.txt on the boot partition (which is not mounted here)",
    );
    machine.write("/boot/firmware/start4.elf", "");
    expect(await advice(machine)).toContain("to a new config.txt in /boot/firmware under");
  });
});
