import type { TermiosError } from "../../base/error.js";
import { printable } from "../../base/text.js";
import { warn } from "../../base/warn.js";
import { type Device, listPorts, type PortInfo, resolveDevice, watchPorts } from "../../devices/index.js";
import { checkDevice } from "../../devices/selector.js";
import { status } from "../../devices/system/files.js";
import { sameFile } from "../../devices/system/nodes.js";
import { type SerialPortRequestOptions, toRequest } from "./dictionaries.js";
import { ConnectionTarget } from "./events.js";
import { exception } from "./exceptions.js";
import type { SerialPort } from "./port.js";
import { Slot } from "./slot.js";

/** The Web Serial API, in which every port starts out granted. Use `serial`, as `new` is a TypeError. */
export class Serial extends ConnectionTarget {
  readonly #slots = new Map<string, Slot>();
  #watching = false;

  /** The name that `Object.prototype.toString` shows, which is "Serial". */
  get [Symbol.toStringTag](): string {
    return "Serial";
  }

  /** Every port that is present and not forgotten: USB adapters first, the kernel's console last. */
  async getPorts(): Promise<SerialPort[]> {
    const listed = await this.#present();
    const named = [...this.#slots.values()].filter((slot) => !slot.listing && slot.connected);
    return [...listed, ...named].flatMap((slot) => slot.port ?? []);
  }

  /** With no chooser to show, it picks the first match in the order of `getPorts`, but never the console. */
  async requestPort(options?: SerialPortRequestOptions): Promise<SerialPort> {
    const { device, matches } = toRequest(options);
    const present = await this.#present();
    const candidates =
      device === undefined
        ? present.filter((slot) => !slot.listing?.console)
        : [await this.#named(device, present)];
    const chosen = candidates.find((slot) => !slot.removed && matches(slot.info));
    if (chosen) {
      // Another request for the same pty may have come first.
      const slot = this.#slots.get(chosen.path) ?? chosen;
      this.#slots.set(slot.path, slot);
      return slot.grant();
    }
    const seen = (device === undefined ? present : candidates).map(describe).join(", ") || "none";
    throw new DOMException(printable(`No port matches the request. Ports: ${seen}.`), "NotFoundError");
  }

  /** Listening does not keep the process alive. */
  override addEventListener(...parameters: Parameters<EventTarget["addEventListener"]>): void {
    super.addEventListener(...parameters);
    void this.#watch();
  }

  async #present(): Promise<Slot[]> {
    void this.#watch();
    const rank = (port: PortInfo): number => (port.console ? 2 : port.usb ? 0 : 1);
    return (await listPorts()).sort((a, b) => rank(a) - rank(b)).map((port) => this.#slotOf(port));
  }

  async #named(device: Device | readonly Device[], present: readonly Slot[]): Promise<Slot> {
    let path: string;
    try {
      path = await resolveDevice(checkDevice("request a port", device));
    } catch (cause) {
      const { code, message } = cause as TermiosError;
      throw code === "ERR_INVALID_OPTION"
        ? new TypeError(message, { cause })
        : exception("NotFoundError", cause);
    }
    await this.#slots.get(path)?.catchUp();
    const node = status(path);
    if (node === undefined)
      throw new DOMException(printable(`There is no port at ${path}.`), "NotFoundError");
    const listed = present.find((slot) => sameFile(status(slot.path), node));
    return listed ?? this.#slots.get(path) ?? new Slot(this, path);
  }

  #slotOf(port: PortInfo): Slot {
    const known = this.#slots.get(port.path);
    if (known && holds(known, port)) return known;
    const slot = new Slot(this, port.path, port);
    this.#slots.set(port.path, slot);
    known?.markRemoved();
    return slot;
  }

  async #watch(): Promise<void> {
    if (this.#watching) return;
    this.#watching = true;
    try {
      for await (const { type, port } of watchPorts({ keepAlive: false })) {
        if (type === "add") this.#slotOf(port).announce(true);
        else this.#remove(port);
      }
    } catch (error) {
      this.#watching = false;
      const { message, code } = error as TermiosError;
      warn(`Web Serial's connect and disconnect events have stopped. ${message}`, code);
    }
  }

  #remove(port: PortInfo): void {
    const slot = this.#slots.get(port.path) ?? this.#slotOf(port);
    // A listing may have found its successor already.
    if (!holds(slot, port)) return;
    this.#slots.delete(port.path);
    slot.markRemoved();
  }
}

/** The strings are left out, as reading them fails while a device is leaving. */
function holds({ listing }: Slot, { usb }: PortInfo): boolean {
  return listing !== undefined && listing.usb?.id === usb?.id && listing.usb?.location === usb?.location;
}

function describe({ path, listing }: Slot): string {
  const detail = listing?.console ? "the kernel's console" : listing?.usb?.id;
  return detail ? `${path} (${detail})` : path;
}
