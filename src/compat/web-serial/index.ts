import { CONSTRUCTOR_KEY } from "./events.js";
import { Serial } from "./serial.js";

export type {
  SerialInputSignals,
  SerialOptions,
  SerialOutputSignals,
  SerialPortFilter,
  SerialPortInfo,
  SerialPortRequestOptions,
} from "./dictionaries.js";
export { SerialPort } from "./port.js";
export { Serial };

/** What a browser has as `navigator.serial`. */
export const serial: Serial = new Serial(CONSTRUCTOR_KEY);
