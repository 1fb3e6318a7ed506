// A Raspberry Pi as its firmware and kernel leave it after boot. Reached through `fixtureTree().raspberryPi`.
import type { FixtureTree } from "./fixture-tree.js";

/** Name, board string, SoC and revision code. */
export const PI_MODELS = {
  "zero-2-w": ["Raspberry Pi Zero 2 W Rev 1.0", "model-zero-2-w", "bcm2837", 0x902120],
  "3": ["Raspberry Pi 3 Model B Rev 1.2", "3-model-b", "bcm2837", 0xa02082],
  "3+": ["Raspberry Pi 3 Model B Plus Rev 1.3", "3-model-b-plus", "bcm2837", 0xa020d3],
  "3a+": ["Raspberry Pi 3 Model A Plus Rev 1.0", "3-model-a-plus", "bcm2837", 0x9020e0],
  cm0: ["Raspberry Pi Compute Module 0 Rev 1.0", "0-compute-module", "bcm2837", 0x9021b0],
  cm3: ["Raspberry Pi Compute Module 3 Rev 1.0", "3-compute-module", "bcm2837", 0xa020a0],
  "cm3+": ["Raspberry Pi Compute Module 3 Plus Rev 1.0", "3-compute-module", "bcm2837", 0xa02100],
  "4": ["Raspberry Pi 4 Model B Rev 1.4", "4-model-b", "bcm2711", 0xc03114],
  "400": ["Raspberry Pi 400 Rev 1.0", "400", "bcm2711", 0xc03130],
  cm4: ["Raspberry Pi Compute Module 4 Rev 1.0", "4-compute-module", "bcm2711", 0xb03140],
  cm4s: ["Raspberry Pi Compute Module 4S Rev 1.0", "4-compute-module-s", "bcm2711", 0xa03150],
  "5": ["Raspberry Pi 5 Model B Rev 1.0", "5-model-b", "bcm2712", 0xd04170],
  "500": ["Raspberry Pi 500 Rev 1.0", "500", "bcm2712", 0xd04190],
  cm5: ["Raspberry Pi Compute Module 5 Rev 1.0", "5-compute-module", "bcm2712", 0xc04180],
} as const;

export type PiModel = keyof typeof PI_MODELS;

export interface PiOptions {
  /** In effect and in config.txt: "disable-bt", "miniuart-bt", "uart3", "uart3,ctsrts", "uart0-pi5". */
  overlays?: string[];
  /** `enable_uart=1`, before the Pi 5. Default true. */
  enableUart?: boolean;
  /** Bluetooth is attached by hciattach, so that its UART keeps a tty. */
  hciattach?: boolean;
  /** PL011s are numbered in the order in which they come up. */
  oldNumbering?: boolean;
  /** The mainline tree: fixed aliases, the mini UART as ttyS1 beside a phantom ttyS0, and no udev links. */
  mainline?: boolean;
  /** The kernel console is on serial0. */
  console?: boolean;
  /** The text of config.txt, instead of one that matches the above. */
  config?: string;
  /** Real ptys for /dev nodes, by tty name. */
  nodes?: Record<string, string>;
}

export function buildRaspberryPi(machine: FixtureTree, model: PiModel, options: PiOptions) {
  const [name, board, soc, revision] = PI_MODELS[model];
  const { overlays = [], enableUart = true, mainline } = options;
  const uarts = soc === "bcm2712" ? rp1Uarts(overlays) : broadcomUarts(soc, overlays, enableUart);
  machine.treeNode("", {
    model: name,
    compatible: [`raspberrypi,${board}`, `brcm,${soc}`],
    "serial-number": "10000000deadbeef",
  });
  machine.treeNode("/system", { "linux,revision": [revision] });
  if (mainline) machine.uart({ name: "ttyS0", phantom: true });

  let pl011s = 0;
  for (const { number, node, on, gpios, bluetooth, primary, alias = number, mini } of uarts) {
    const phandle = [100 + number];
    machine.treeNode(node, { status: on ? "okay" : "disabled", "pinctrl-0": phandle });
    machine.treeNode("/aliases", { [`serial${mainline ? number : alias}`]: node });
    if (node.includes("/rp1/")) {
      const group = `${RP1}/gpio@d0000/rp1_uart${number}`;
      machine.treeNode(group, { phandle });
      for (const gpio of gpios) machine.treeNode(`${group}/pin_${gpio}`, { pins: `gpio${gpio}` });
    } else if (soc !== "bcm2712") {
      // Raspberry Pi's own trees leave the header pins to the firmware.
      const stated = primary && mainline ? [14, 15] : gpios;
      machine.treeNode(`/soc/gpio@7e200000/uart${number}_pins`, { phandle, "brcm,pins": stated });
    }
    const serdev = bluetooth && !options.hciattach;
    if (number < 2 && soc !== "bcm2712")
      machine.treeNode(`${node}/bluetooth`, { status: serdev ? "okay" : "disabled" });
    if (!on) continue;
    const ttyName = mini ? `ttyS${mainline ? 1 : 0}` : `ttyAMA${options.oldNumbering ? pl011s++ : number}`;
    if (serdev) continue;
    const { directory } = machine.uart({
      name: ttyName,
      driver: mini ? "bcm2835-aux-uart" : node.includes("/rp1/") ? "pl011-axi" : "uart-pl011",
      treeNode: node,
      clock: mini ? 500_000_000 : 48_000_000,
      console: primary && options.console,
      node: options.nodes?.[ttyName],
      links: mainline ? [] : primary ? ["/dev/serial0"] : bluetooth ? ["/dev/serial1"] : [],
    });
    if (bluetooth) {
      machine.write(`${directory}/hci0/uevent`, "");
      machine.link("/sys/class/bluetooth/hci0", `${directory}/hci0`);
    }
  }

  const lines = overlays.map((overlay) => `dtoverlay=${overlay}`);
  if (enableUart && soc !== "bcm2712") lines.unshift("enable_uart=1");
  machine.write("/boot/firmware/config.txt", options.config ?? ["[all]", ...lines, ""].join("\n"));
  machine.write(
    "/boot/firmware/cmdline.txt",
    `${options.console ? "console=serial0,115200 " : ""}console=tty1 rootwait\n`,
  );
}

const RP1 = "/axi/pcie@1000120000/rp1";

function extraUart(number: number, node: string, tx: number, overlays: string[]) {
  const overlay = overlays.find((text) => text.startsWith(`uart${number}`));
  const gpios = overlay?.includes("ctsrts") ? [tx, tx + 1, tx + 2, tx + 3] : [tx, tx + 1];
  return { number, node, on: overlay !== undefined, gpios };
}

function rp1Uarts(overlays: string[]) {
  const tx = [14, 0, 4, 8, 12];
  return [
    ...["30000", "34000", "38000", "3c000", "40000"].map((at, n) =>
      extraUart(n, `${RP1}/serial@${at}`, tx[n], overlays),
    ),
    { number: 10, node: "/soc@107c000000/serial@7d001000", on: true, gpios: [], primary: true },
  ];
}

function broadcomUarts(soc: string, overlays: string[], enableUart: boolean) {
  const swapped = overlays.includes("miniuart-bt");
  const pl011First = swapped || overlays.includes("disable-bt");
  const primary = { primary: true, alias: 0, gpios: [], on: pl011First || enableUart };
  const wireless = swapped || !pl011First;
  const secondary = { alias: 1, gpios: wireless ? [30, 31, 32, 33] : [], on: wireless, bluetooth: wireless };
  const extras = soc === "bcm2711" ? ["400", "600", "800", "a00"] : [];
  return [
    { number: 0, node: "/soc/serial@7e201000", ...(pl011First ? primary : secondary) },
    { number: 1, node: "/soc/serial@7e215040", mini: true, ...(pl011First ? secondary : primary) },
    ...extras.map((at, n) => extraUart(n + 2, `/soc/serial@7e201${at}`, n * 4, overlays)),
  ];
}
