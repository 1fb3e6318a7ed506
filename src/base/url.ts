import { show } from "./text.js";

/** A raw TCP port, which has no settings of its own. */
export type TcpUrl = `tcp://${string}` | `socket://${string}`;

/** The address of a port on the network. */
export type PortUrl = TcpUrl | `rfc2217://${string}`;

/** How a port on the network is spoken to: as bare bytes, or with the commands of RFC 2217. */
type Protocol = "tcp" | "rfc2217";

export interface Endpoint {
  readonly protocol: Protocol;
  /** A name or an IP address, without brackets. */
  readonly host: string;
  readonly port: number;
  /** From pyserial's `?ign_set_control`: the server's answers about flow control, breaks, DTR and RTS are ignored. */
  readonly ignoresControl?: true;
}

const MEANT_AS_URL = /^([a-z][a-z\d+.-]*:\/\/|(tcp|socket|rfc2217|telnet)(:|\/\/))/i;
const FORMS = "Use tcp://host:port for a raw port, or rfc2217://host:port for a server that takes settings.";

/** The protocol of a device that is on the network; undefined for a path or a selector. */
export function protocolOf(device: unknown): Protocol | undefined {
  const scheme = typeof device === "string" ? /^(tcp|socket|rfc2217):\/\//i.exec(device)?.[1] : undefined;
  if (scheme === undefined) return undefined;
  return scheme.toLowerCase() === "rfc2217" ? "rfc2217" : "tcp";
}

/** Whether settings reach the device. Over raw TCP they do not. */
export function takesSettings(device: unknown): boolean {
  return protocolOf(device) !== "tcp";
}

/** Whether the device is a terminal of this machine, with termios, a driver and its counters. */
export function hasTerminal(device: unknown): boolean {
  return !isUrl(device);
}

/** Whether a device is meant as an address on the network, be it a good one or not. */
export function isUrl(device: unknown): device is PortUrl {
  return typeof device === "string" && MEANT_AS_URL.test(device);
}

/** What is wrong with an address. Undefined for a good one, a path or a selector. */
export function urlProblem(device: unknown): string | undefined {
  const parsed = isUrl(device) ? parseUrl(device) : undefined;
  return typeof parsed === "string" ? parsed : undefined;
}

/** The parts of an address, or what is wrong with it. `URL` would hide most typos, and knows no IPv6 zone. */
export function parseUrl(url: string): Endpoint | string {
  const protocol = protocolOf(url);
  if (protocol === undefined) return `${show(url)} is not an address of a port. ${FORMS}`;
  const wrong = (fault: string, example = "gateway"): string =>
    `${show(url)} ${fault}. Write it like ${protocol}://${example}:2217.`;
  const [, authority = "", rest = ""] = /^\w+:\/\/([^/?#]*)(.*)$/s.exec(url) ?? [];
  if (authority.includes("@"))
    return wrong("has a user name or password, which the protocol does not support");
  const ignoresControl = protocol === "rfc2217" && /^\/?\?ign_set_control(=\w*)?$/.test(rest);
  if (!ignoresControl && rest !== "" && rest !== "/")
    return wrong(`has a path or options in it${protocol === "tcp" ? "" : " other than ?ign_set_control"}`);
  const [, name = "", digits = ""] = /^(\[.*\]|[^:]*)(?::(.*))?$/s.exec(authority) ?? [];
  const inBrackets = /^\[([\da-f.]*:[\da-f:.]*)(?:%(?:25)?([\w.-]+))?\]$/i.exec(name);
  if (!inBrackets && digits.includes(":"))
    return wrong("needs brackets if it is an IPv6 address", "[fd00::7]");
  if (name === "") return wrong("has no host");
  const host = inBrackets ? inBrackets.slice(1).filter(Boolean).join("%") : name;
  if (!(inBrackets ? URL.canParse(`http://[${inBrackets[1]}]`) : isHost(name)))
    return wrong("has no valid host name or IP address");
  if (digits === "") return wrong("has no port number");
  const port = /^\d+$/.test(digits) ? Number(digits) : 0;
  return port >= 1 && port <= 65_535
    ? { protocol, host, port, ...(ignoresControl && { ignoresControl }) }
    : wrong("needs a port number from 1 to 65535");
}

/** The resolver would take `10.0.7` for 10.0.0.7, and `010` for 8. */
function isHost(name: string): boolean {
  if (!/^[\d.]+$/.test(name)) return /^[\w-]+(\.[\w-]+)*\.?$/.test(name);
  const parts = name.split(".");
  return parts.length === 4 && parts.every((part) => String(Number(part)) === part && Number(part) < 256);
}
