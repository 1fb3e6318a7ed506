import type { PortInfo } from "../../devices/index.js";
import type { SerialPort as Port } from "../../port/index.js";
import type { SerialPortInfo } from "./dictionaries.js";
import { CONSTRUCTOR_KEY, type ConnectionTarget } from "./events.js";
import { lossOf } from "./exceptions.js";
import { type PortHost, SerialPort } from "./port.js";

/** One connection of a device at a path, from plugging in to removal, and its port object. */
export class Slot implements PortHost {
  readonly path: string;
  /** Undefined for a port that no listing shows, such as a pty. */
  readonly listing: PortInfo | undefined;
  readonly #parent: ConnectionTarget;
  #port: SerialPort | undefined;
  #inUse: Port | undefined;
  connected = true;
  removed = false;

  constructor(parent: ConnectionTarget, path: string, listing?: PortInfo) {
    this.#parent = parent;
    this.path = path;
    this.listing = listing;
    this.grant();
  }

  get info(): SerialPortInfo {
    const usb = this.listing?.usb;
    if (usb === undefined) return {};
    return {
      usbVendorId: Number.parseInt(usb.vendorId, 16),
      usbProductId: Number.parseInt(usb.productId, 16),
    };
  }

  /** Undefined while it is forgotten. */
  get port(): SerialPort | undefined {
    return this.#port;
  }

  /** The port of a device that has just been seen; a new object if the last one was forgotten. */
  grant(): SerialPort {
    if (!this.connected) this.announce(true);
    this.#port ??= new SerialPort(CONSTRUCTOR_KEY, this.#parent, this);
    return this.#port;
  }

  forget(): void {
    this.#port = undefined;
  }

  /** Of a port that is not listed, only an open descriptor can tell whether it is there. */
  opened(port: Port): void {
    if (this.listing) return;
    if (!this.connected) this.announce(true);
    this.#inUse = port;
    port.addEventListener("disconnect", () => this.announce(false));
  }

  /** Waits for the event of a hangup that has already happened, so that it is not taken for the next device's. */
  async catchUp(): Promise<void> {
    const port = this.#inUse;
    if (port && (await lossOf(port))) await port.closed;
  }

  markRemoved(): void {
    this.removed = true;
    this.announce(false);
  }

  announce(connected: boolean): void {
    this.connected = connected;
    this.#port?.dispatchEvent(new Event(connected ? "connect" : "disconnect", { bubbles: true }));
  }
}
