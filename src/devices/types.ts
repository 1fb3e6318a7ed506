import type { Device } from "./selector.js";

/** A serial port. Plain data: a key that does not apply is absent. */
export interface PortInfo {
  /** The device node, such as `/dev/ttyUSB0`. */
  readonly path: string;
  /** The kernel driver, such as `ftdi_sio`, `cdc_acm` or `uart-pl011`. For a `virtualDevice` it is `virtual`. */
  readonly driver: string;
  /**
   * Its other names, such as `/dev/serial/by-id/...`. They are symbolic links, unless a container was given the port
   * twice.
   */
  readonly links: readonly string[];
  /** Whether the kernel writes its messages to this port. */
  readonly console: boolean;
  /** The USB device behind it, if it is on USB. */
  readonly usb?: UsbInfo;
  /** Which of the board's UARTs it is, if the device tree numbers it. */
  readonly uart?: UartInfo;
}

/** The USB device behind a port. Its strings are whatever the device sent: escape them for display. */
export interface UsbInfo {
  /** `vendorId:productId`, as the `usb` selector takes it. */
  readonly id: string;
  /** Four lower-case hex digits. */
  readonly vendorId: string;
  /** Four lower-case hex digits. */
  readonly productId: string;
  /** Its serial number, without surrounding white space. Many cheap adapters have none, or all the same one. */
  readonly serial?: string;
  /** Its maker's name, if it gives one. */
  readonly manufacturer?: string;
  /** Its own name, if it gives one. */
  readonly product?: string;
  /** The USB interface number, which tells the ports of one adapter apart. */
  readonly interface: number;
  /** The bus and the chain of hub ports, such as `1-1.3`. It stays the same for one socket. */
  readonly location: string;
}

/** Where a UART's signals are. `cts` and `rts` are present only when they are routed to pins. */
export interface UartPins {
  /** The pin on which it transmits. */
  readonly tx: number;
  /** The pin on which it receives. */
  readonly rx: number;
  /** The pin on which the far end allows it to send. */
  readonly cts?: number;
  /** The pin on which it allows the far end to send, or switches an RS-485 transceiver. */
  readonly rts?: number;
}

/** One of the board's own UARTs. */
export interface UartInfo {
  /** As the `uart` selector takes it: the data sheet's on a Raspberry Pi, else the `serialN` alias. */
  readonly number: number;
  /** Its design. Except on a Raspberry Pi, one that is off is `other`. */
  readonly kind: "pl011" | "mini" | "other";
  /** Whether this is what `{ uart: "header" }` means. */
  readonly header: boolean;
  /** Whether it serves the Bluetooth chip. */
  readonly bluetooth: boolean;
  /** On a Raspberry Pi, its GPIO numbers as the running device tree routes them, or else the usual ones. */
  readonly gpio?: UartPins;
  /** Positions on the 40-pin header, if those GPIOs are on it. */
  readonly pins?: UartPins;
}

/** A UART in the device tree, on or off. */
export interface TreeUart {
  /** Its label, such as `uart3`. Without labels it is the node's name, such as `serial@ff1b0000`. */
  readonly name: string;
  /** Whether the device tree turns it on. */
  readonly enabled: boolean;
  /** Whether it is the kernel's console. Without a port, this is what the tree asks for. */
  readonly console: boolean;
  /** Whether it serves the Bluetooth chip. */
  readonly bluetooth: boolean;
  /** Its device node. It is absent while the UART is off or `attached`. */
  readonly path?: string;
  /** What the kernel uses it for. This is a `compatible` string, such as `brcm,bcm4345c5`. */
  readonly attached?: string;
  /**
   * Its pins by the chip's names, such as `GPIO4_C3`, or only `uart_a_tx` on Amlogic. The tree says neither which is
   * TX nor where they are on the header. A Raspberry Pi has `gpio` and `pins` instead.
   */
  readonly socPins?: readonly string[];
  /**
   * While it is off, the installed overlays that turn it on, as `armbianEnv.txt` or `extlinux.conf` names them. A
   * Raspberry Pi has `configLine` instead.
   */
  readonly overlays?: readonly string[];
}

/** A UART that the `uart` selector can find. */
export interface BoardUart extends UartInfo, TreeUart {
  /** On a Raspberry Pi, while it is off or serves Bluetooth: the `config.txt` line that gets it, if one does. */
  readonly configLine?: string;
}

/** The machine, as its device tree describes it. */
export interface Board {
  /** Its name, such as `Raspberry Pi 4 Model B Rev 1.4`. */
  readonly model: string;
  /** The device tree's `compatible` strings, the most specific first. */
  readonly compatible: readonly string[];
  /** Whether this package knows its header's pins, as on a Raspberry Pi. */
  readonly known: boolean;
  /** The UARTs that have a number, in its order. */
  readonly uarts: readonly BoardUart[];
  /** The UARTs without a number, by address. Allwinner, Amlogic and NVIDIA trees do not number those that are off. */
  readonly unnumberedUarts: readonly TreeUart[];
}

/** A port that arrived or left. */
export interface PortEvent {
  /** Whether the port arrived or left. */
  readonly type: "add" | "remove";
  /** The port. With `remove`, it is as it was last seen. */
  readonly port: PortInfo;
}

/** Options of `watchPorts`. */
export interface WatchOptions {
  /** Report only the ports that this selector matches, or any one of a list. A path is not a selector. */
  readonly match?: Exclude<Device, string> | readonly Exclude<Device, string>[] | undefined;
  /** Stops the watch; the loop then throws the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** Begin with an `add` for each port already present. Default `false`. */
  readonly existing?: boolean | undefined;
  /** Whether waiting for the next event keeps the process running. Default `true`. */
  readonly keepAlive?: boolean | undefined;
}

/** Events for one `for await` loop. Leaving the loop, `close()` and `using` each stop the watch. */
export interface PortWatcher
  extends AsyncIterableIterator<PortEvent, undefined>,
    Disposable,
    AsyncDisposable {
  /** Ends the loop without an error. May be repeated. */
  close(): void;
}

/** What a finding is about. More codes may be added. */
export type FindingCode =
  | "no-ports"
  | "no-device"
  | "ambiguous-device"
  | "not-a-port"
  | "phantom-port"
  | "no-device-node"
  | "no-driver"
  | "no-permission"
  | "in-use"
  | "kernel-console"
  | "login-prompt"
  | "modem-manager"
  | "brltty"
  | "unsupported-setting"
  | "unverified-setting"
  | "uart-off"
  | "bluetooth-uart"
  | "mini-uart"
  | "mini-uart-clock"
  | "debug-connector"
  | "not-on-header"
  | "config-not-applied"
  | "config-filtered"
  | "config-overlay"
  | "config-line-cut"
  | "config-include"
  | "config-wrong-file"
  | "config-mistyped"
  | "fiq-debugger"
  | "boot-console"
  | "network-port";

/** One reason why a port may not work. Branch on `code`, as the texts may change. */
export interface Finding {
  /** What the finding is about. */
  readonly code: FindingCode;
  /** `error`: it cannot work as it is. `warning`: it may lose or gain bytes. `info`: worth knowing. */
  readonly severity: "error" | "warning" | "info";
  /** The port or file concerned. */
  readonly path?: string;
  /** What was found, in sentences that are safe to print. */
  readonly message: string;
  /** What to do about it, if anything can be done. */
  readonly fix?: string;
}

/** The settings that `diagnose` can check against the hardware. A profile will do. */
export interface IntendedSettings {
  /** The rate, which is checked against the hardware's range. */
  readonly baudRate?: number | undefined;
  /** The number of data bits, 8 by default. */
  readonly dataBits?: number | undefined;
  /** The parity, `"none"` by default. */
  readonly parity?: string | undefined;
  /** The number of stop bits, 1 by default. */
  readonly stopBits?: number | undefined;
  /** The flow control, of which `"hardware"` needs pins for CTS and RTS. */
  readonly flowControl?: string | undefined;
  /** Whether RS-485 is to be used, which needs a pin for RTS. */
  readonly rs485?: boolean | object | undefined;
  /** What is to be done with bad bytes, which some drivers cannot see. */
  readonly lineErrors?: string | undefined;
  /** As in `open`. With `false`, what a pty cannot do is no finding. */
  readonly strict?: boolean | undefined;
}
