// The devices of `bun-termios/testing` that stand in for USB adapters. Only this process knows of them.
import type { UsbInfo } from "../types.js";

/** A new object for each time that a device is plugged in. */
export interface VirtualAdapter {
  readonly path: string;
  readonly usb: UsbInfo;
}

const adapters = new Map<VirtualAdapter, number>();
const listeners = new Set<() => void>();
let connections = 0;

/** Each adapter that is plugged in, with a number that is new after a replug. */
export function virtualAdapters(): ReadonlyMap<VirtualAdapter, number> {
  return adapters;
}

/** Lists the adapter until the returned function is called. */
export function addVirtualAdapter(adapter: VirtualAdapter): () => void {
  adapters.set(adapter, ++connections);
  notify();
  return () => {
    adapters.delete(adapter);
    notify();
  };
}

/** Calls back at each arrival and removal, until the returned function is called. */
export function watchVirtualAdapters(listener: () => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

function notify(): void {
  for (const listener of [...listeners]) listener();
}
