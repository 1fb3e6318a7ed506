import { invalidOptions } from "../../base/arguments.js";
import { parseUrl } from "../../base/url.js";
import { type PortOptions, type ResolvedOptions, withDefaults } from "../../options/index.js";
import { keepingAlive } from "../../sys/keep-alive.js";
import type { Setup, Transport } from "../transport.js";
import type { RemotePortState } from "./remote-state.js";
import { Rfc2217Transport } from "./rfc2217/rfc2217-transport.js";
import { TcpTransport } from "./tcp-transport.js";

export async function openRemote(url: string, setup: Setup): Promise<Transport> {
  const transport = transportFor("open", url, setup.options);
  try {
    await transport.open(setup);
    return transport;
  } catch (error) {
    await transport.close(setup.signal);
    throw error;
  }
}

export async function inspectRemote(
  url: string,
  options: ResolvedOptions | undefined,
  signal: AbortSignal,
): Promise<RemotePortState> {
  const transport = transportFor("inspect", url, withDefaults({} as PortOptions));
  return keepingAlive(transport.inspect(signal, options).finally(() => transport.close(signal)));
}

function transportFor(action: string, url: string, options: ResolvedOptions): TcpTransport {
  const endpoint = parseUrl(url);
  if (typeof endpoint === "string")
    throw invalidOptions(`${action} a port`, { key: "device", message: endpoint });
  return new (endpoint.protocol === "tcp" ? TcpTransport : Rfc2217Transport)(url, endpoint, options);
}
