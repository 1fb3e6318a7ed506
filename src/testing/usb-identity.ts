import { invalidOptions } from "../base/arguments.js";
import type { UsbInfo } from "../devices/index.js";
import { deviceSchema } from "../devices/selector.js";

/** What a selector finds a virtual device by. Only a device with `usb` or `location` is listed. */
export interface UsbIdentity {
  /** Vendor and product id, such as `"0403:6001"`. With only a `location`, it is `"0000:0000"`. */
  readonly usb?: string | undefined;
  /** The adapter's serial number. */
  readonly serial?: string | undefined;
  /** The USB socket, such as `"1-1.3"`. If it is left out, the device gets one of its own on bus 0. */
  readonly location?: string | undefined;
  /** The USB interface number, for one port of an adapter that has several. The default is 0. */
  readonly interface?: number | undefined;
}

export const USB_IDENTITY = deviceSchema.anyOf[1].properties;

let sockets = 0;

export function usbInfoOf(action: string, identity: UsbIdentity): UsbInfo | undefined {
  if (identity.usb === undefined && identity.location === undefined) {
    const key = (["serial", "interface"] as const).find((name) => identity[name] !== undefined);
    if (key === undefined) return undefined;
    throw invalidOptions(action, { key, message: 'needs an id beside it, such as usb: "0403:6001".' });
  }
  const id = identity.usb?.toLowerCase() ?? "0000:0000";
  const serial = identity.serial?.trim();
  return {
    id,
    vendorId: id.slice(0, 4),
    productId: id.slice(5),
    interface: identity.interface ?? 0,
    // Linux numbers its buses from 1.
    location: identity.location ?? `0-${++sockets}`,
    ...(serial && { serial }),
  };
}
