import { listPorts, type PortInfo } from "../../devices/index.js";

/** A port as `SerialPort.list()` of serialport gives it. */
export interface BindingPortInfo {
  /** The path of the device. */
  path: string;
  /** The USB maker's name. Without one it is the vendor id. */
  manufacturer: string | undefined;
  /** The USB serial number. As in udev, `_` replaces spaces and most punctuation. */
  serialNumber: string | undefined;
  /** Its name in `/dev/serial/by-id`. */
  pnpId: string | undefined;
  /** Always undefined on Linux. */
  locationId: string | undefined;
  /** The USB vendor id, in four hexadecimal digits. */
  vendorId: string | undefined;
  /** The USB product id, in four hexadecimal digits. */
  productId: string | undefined;
}

export async function list(): Promise<BindingPortInfo[]> {
  return (await listPorts()).map(describe);
}

/** The addon reports udev's properties, which programs have stored and compare. So these follow udev's rules. */
function describe({ path, links, usb }: PortInfo): BindingPortInfo {
  return {
    path,
    manufacturer: usb?.manufacturer ?? usb?.vendorId,
    serialNumber: udevSerial(usb?.serial),
    pnpId: [path, ...links].map((link) => link.match(/\/by-id\/(.+)/)?.[1]).find(Boolean),
    locationId: undefined,
    vendorId: usb?.vendorId,
    productId: usb?.productId,
  };
}

function udevSerial(serial: string | undefined): string | undefined {
  if (serial === undefined || /[^ -\x7f]|,/.test(serial)) return undefined;
  return serial.replace(/ +|[^\w#+\-.:=@]/g, "_");
}
