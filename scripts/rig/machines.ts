// The emulated machines, as data. Every name in `wires` is a QEMU chardev whose far end is the host.
import { DEBIAN_12 } from "./fetch.js";
import type { KernelChoice } from "./kernel.js";

export interface Machine {
  qemu: string[];
  kernel?: KernelChoice;
  kernelArguments: string;
  modules: string[];
  wires: string[];
  /** Debian packages to unpack beside the usual few. Their install scripts do not run, and nothing is started. */
  packages?: string[];
  /** A device tree of the kernel package, and the nodes to take out of it. */
  deviceTree?: { name: string; without: string[] };
}

// A Pi's two UARTs are both under test, so the rig's own channels are USB adapters. The guest's
// init finds them by serial number. The adapter under test is on the first port, hence ttyUSB0.
const USB_WIRES = ["ftdi", "output", "control"];
const USB_ADAPTERS = [
  ["-device", "usb-serial,chardev=ftdi,serial=FT1234"],
  ["-device", "usb-serial,chardev=output,serial=rig-output"],
  ["-device", "usb-serial,chardev=control,serial=rig-control"],
].flat();

const virtWith = (cpu: string): string[] =>
  [
    ["-machine", "virt", "-cpu", cpu, "-smp", "2", "-m", "3G"],
    ["-serial", "chardev:console"],
    ["-device", "pci-serial,chardev=uart16550"],
    ["-device", "qemu-xhci", ...USB_ADAPTERS],
  ].flat();

/**
 * A generic arm64 board with a Pi 3's ARMv8.0 core, a 16550A, an FTDI adapter and a CDC-ACM gadget.
 * It also has the drivers for the modelled adapters of test/board/support/adapters.ts.
 */
export const VIRT: Machine = {
  qemu: virtWith("cortex-a53"),
  kernelArguments: "console=ttyAMA0",
  modules: [
    ...["xhci-pci", "ftdi_sio", "cdc-acm", "dummy_hcd", "usb_f_acm", "g_serial"],
    ...["vhci-hcd", "ch341", "cp210x", "pl2303", "option", "slip"],
  ],
  wires: ["console", "uart16550", ...USB_WIRES],
};

/** With a Pi 5's core and its 16 KiB pages. */
export const VIRT_16K: Machine = { ...VIRT, qemu: virtWith("cortex-a76"), kernel: { flavour: "arm64-16k" } };

export const VIRT_LINUX_6_1: Machine = { ...VIRT, kernel: { suite: DEBIAN_12 } };

/** Bun is then its musl build. */
export const VIRT_MUSL: Machine = { ...VIRT, packages: ["musl"] };

/** With daemons for a test to start. */
export const SERVICES: Machine = {
  ...VIRT,
  modules: [...VIRT.modules, "ppp_async"],
  packages: ["udev", "ser2net", "ppp", "util-linux"],
};

const PI3_TREE = "broadcom/bcm2837-rpi-3-b.dtb";

/** A Raspberry Pi 3 B with both UARTs free: no Bluetooth, no serial console. */
export const PI3: Machine = {
  qemu: ["-machine", "raspi3b", "-serial", "chardev:pl011", "-serial", "chardev:mini-uart", ...USB_ADAPTERS],
  kernelArguments: "console=tty0",
  modules: ["phy-generic", "dwc2", "ftdi_sio"],
  wires: ["pl011", "mini-uart", ...USB_WIRES],
  deviceTree: { name: PI3_TREE, without: ["/soc/serial@7e201000/bluetooth"] },
};

/** The same Pi as it comes: Bluetooth holds the PL011, and the console is on the mini UART. */
export const PI3_STOCK: Machine = {
  ...PI3,
  kernelArguments: "console=ttyS1,115200",
  deviceTree: { name: PI3_TREE, without: [] },
};
