import { isUrl } from "../../base/url.js";
import { SerialPort } from "../../port/index.js";
import { openFailure } from "./errors.js";
import { type BindingPortInfo, list } from "./list.js";
import { type BindingOpenOptions, portOptionsOf, withBindingDefaults } from "./open-options.js";
import { PortBinding } from "./port-binding.js";

/** What `@serialport/stream` needs of a binding. */
export interface Binding {
  /** The ports that are present. Needs no udev. */
  list(): Promise<BindingPortInfo[]>;
  /** Opens a port. A setting that the driver refuses is a process warning, not an error. */
  open(options: BindingOpenOptions): Promise<PortBinding>;
}

/** A `BindingInterface` for `@serialport/stream` 10 and later. */
export const binding: Binding = {
  list,
  async open(given) {
    const options = withBindingDefaults(given);
    // To the addon, "tcp://host:23" names a file like any other.
    const file = isUrl(options.path) ? `./${options.path}` : options.path;
    const port = await SerialPort.open(file, portOptionsOf(options)).catch((error: unknown) => {
      throw openFailure(error, options.path, options.baudRate);
    });
    return new PortBinding(port, options);
  },
};
