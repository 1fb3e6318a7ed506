import { defined, invalidOptions, rejectProblems } from "../base/arguments.js";
import { findProblems, isTable, type Schema } from "../base/schema-check.js";
import { either, printable, show } from "../base/text.js";
import { urlProblem } from "../base/url.js";

/** A port's path or URL, or a selector that stays right when the path changes. */
export type Device =
  | string
  | {
      /** Vendor and product id in lower case: `"0403:6001"`. */
      readonly usb: string;
      /** The adapter's serial number. */
      readonly serial?: string;
      /** Which port of an adapter that has several: its USB interface number. */
      readonly interface?: number;
      /** The USB socket it must be in, as sysfs names it: `"1-1.3"`. */
      readonly location?: string;
    }
  | {
      /** Whatever is in this USB socket, as sysfs names it: `"1-1.3"`. */
      readonly location: string;
      /** Which port of an adapter that has several: its USB interface number. */
      readonly interface?: number;
    }
  | {
      /** The board's UART of this number, or `"header"` for the one on header pins 8 and 10. */
      readonly uart: number | "header";
    };

/** One device, or a list of which the first that is present counts. */
export type Devices = Device | readonly Device[];

export type Selector = Exclude<Device, string>;

const BYTE = { type: "integer", minimum: 0, maximum: 255 } as const;
const LOCATION = {
  type: "string",
  pattern: "^\\d+-\\d+(\\.\\d+)*$",
  title: 'a USB socket such as "1-1.3"',
} as const;
const INTERFACE = { ...BYTE, description: "Which port of an adapter that has several." } as const;

export const deviceSchema = {
  description:
    "A path, an address on the network, a USB adapter by identity or by socket, or a UART of a known board.",
  anyOf: [
    { type: "string", pattern: "^[^\\x00]+$", title: "a path" },
    {
      type: "object",
      additionalProperties: false,
      required: ["usb"],
      properties: {
        usb: {
          type: "string",
          pattern: "^[\\da-fA-F]{4}:[\\da-fA-F]{4}$",
          title: 'vendor and product id, such as "0403:6001"',
        },
        serial: {
          type: "string",
          pattern: "[\\s\\S]",
          title: "text that is not empty",
          description: "The adapter's serial number.",
        },
        location: LOCATION,
        interface: INTERFACE,
      },
    },
    {
      type: "object",
      additionalProperties: false,
      required: ["location"],
      properties: { location: LOCATION, interface: INTERFACE },
    },
    {
      type: "object",
      additionalProperties: false,
      required: ["uart"],
      properties: { uart: { anyOf: [BYTE, { enum: ["header"] }] } },
    },
  ],
} as const satisfies Schema;

export const devicesSchema = {
  description: `${deviceSchema.description} In a list, the first that is present counts.`,
  anyOf: [
    ...deviceSchema.anyOf,
    { type: "array", items: deviceSchema, minItems: 1, maxItems: 64, title: "a list of these" },
  ],
} as const satisfies Schema;

export function isList(device: Devices): device is readonly Device[] {
  return Array.isArray(device);
}

export function listOfDevices(device: Devices): readonly Device[] {
  return isList(device) ? device : [device];
}

/** A clean copy. A misspelt key must not widen the choice to some other port. */
export function checkDevice<Given extends Devices>(action: string, device: Given): Given {
  if (isTable(device) && "baudRate" in device) {
    throw invalidOptions(action, {
      key: "device",
      message: "has options in it; pass the path or selector first, and the options second.",
    });
  }
  rejectProblems(action, findProblems(devicesSchema, device, "device"));
  if (isList(device)) {
    for (const [index, each] of device.entries()) {
      const message = urlProblem(each);
      if (message) throw invalidOptions(action, { key: `device.${index}`, message });
    }
    return device.map((each) => checkDevice(action, each)) as Devices as Given;
  }
  if (typeof device === "string") return device;
  const selector = defined(device as Selector);
  return ("usb" in selector ? { ...selector, usb: selector.usb.toLowerCase() } : selector) as Given;
}

/** A device as a message names it. */
export function describeDevice(device: Devices): string {
  if (isList(device)) return either(device.map(describeDevice));
  if (typeof device === "string") return printable(device);
  if ("uart" in device) {
    return device.uart === "header" ? "the UART on header pins 8 and 10" : `UART ${device.uart}`;
  }
  const words = ["usb" in device ? `USB device ${device.usb}` : "the USB device"];
  if ("usb" in device && device.serial !== undefined) words.push(`with serial ${show(device.serial)}`);
  if (device.location !== undefined) words.push(`at location ${device.location}`);
  if (device.interface !== undefined) words.push(`(interface ${device.interface})`);
  return printable(words.join(" "));
}
