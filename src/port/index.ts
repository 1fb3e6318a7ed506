export type { CloseResult } from "./closing.js";
export type { WaitForSignalsOptions } from "./controls.js";
export type { PortEvents, PortStats } from "./events.js";
export type {
  FreshOptions,
  ReadFrameOptions,
  ReadLineOptions,
  ReadOptions,
} from "./reading/read-arguments.js";
export { SerialPort } from "./serial-port.js";
export type { TraceEvent } from "./tracing/event.js";
