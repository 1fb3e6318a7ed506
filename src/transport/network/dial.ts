// `Bun.connect` is not used for this part. Its attempt cannot be called off, and so holds the process for two
// minutes after a time-out, and Bun 1.4 reports every failure as ECONNREFUSED.

import { cannot, type TermiosError } from "../../base/error.js";
import { show } from "../../base/text.js";
import type { Endpoint } from "../../base/url.js";
import { abortable, pause } from "../../base/waiting.js";
import { errnoName, systemError } from "../../sys/errno.js";
import { libc } from "../../sys/libc.js";
import { abi } from "../../sys/target.js";
import { createSocket, type SocketAddress, socketAddress, tryConnecting } from "../../sys/tcp.js";

const CONNECT_MS = 10_000;
/** For an address after which there is another to try. */
const SHORT_CONNECT_MS = 3000;
const LONGEST_POLL_MS = 25;

const ADVICE: Readonly<Record<string, string>> = {
  ECONNREFUSED:
    "The host is reachable, but nothing listens on that port. Check the port number, and that the server is running.",
  EHOSTUNREACH: "Check the address, and that the host is switched on and connected.",
  ENETUNREACH: "This machine has no route to that address. Check the address and this machine's network.",
  ETIMEDOUT: "The host does not answer. Check the address, that it is switched on, and any firewall between.",
};

/** A connected socket's descriptor. It tries each address of the host in turn. */
export async function dial(path: string, endpoint: Endpoint, signal: AbortSignal): Promise<number> {
  const addresses = await abortable(lookUp(path, endpoint), signal);
  const failures: number[] = [];
  for (const address of addresses) {
    const limit = address === addresses.at(-1) ? CONNECT_MS : SHORT_CONNECT_MS;
    const result = await connect(address, limit, signal);
    if (result >= 0) return result;
    failures.push(-result);
  }
  // Most names have an IPv6 address that many machines have no route to, so that error says least.
  const { ENETUNREACH, EADDRNOTAVAIL, EAFNOSUPPORT } = abi.errno;
  const relevant = failures.find((errno) => ![ENETUNREACH, EADDRNOTAVAIL, EAFNOSUPPORT].includes(errno));
  const errno = relevant ?? failures[0] ?? ENETUNREACH;
  const advice = ADVICE[errnoName(errno)] ?? "";
  throw systemError(errno, { action: `open ${path}`, syscall: "connect", path, advice });
}

async function lookUp(path: string, { host, port }: Endpoint): Promise<SocketAddress[]> {
  const literal = socketAddress(host, port);
  if (literal) return [literal];
  const failure = (code: `E${string}`, why: string, cause?: unknown): TermiosError =>
    cannot(code, "open", path, why, { cause });
  const zone = host.split("%")[1];
  if (zone) throw failure("ENODEV", `this machine has no network interface named ${show(zone)} (ENODEV)`);
  // The system's resolver, which also knows the `.local` names that gateways give themselves.
  const found = await Bun.dns
    .lookup(host, { backend: "system", socketType: "tcp" })
    .catch((cause: NodeJS.ErrnoException) => {
      if (cause.code?.endsWith("ENOTFOUND"))
        throw failure("ENOTFOUND", `no host is named ${show(host)} (ENOTFOUND). Check the spelling`, cause);
      const advice = "Check the spelling and this machine's name server, or give an IP address";
      const why = `the host name ${show(host)} could not be looked up (EAI_AGAIN). ${advice}`;
      throw failure("EAI_AGAIN", why, cause);
    });
  return found.flatMap(({ address }) => socketAddress(address, port) ?? []);
}

/** The descriptor, or minus errno. */
async function connect(address: SocketAddress, limit: number, signal: AbortSignal): Promise<number> {
  const fd = createSocket(address);
  if (fd < 0) return fd;
  const deadline = performance.now() + limit;
  let result: number | undefined;
  try {
    for (let delay = 0.5; ; delay *= 1.5) {
      result = tryConnecting(fd, address);
      if (result !== undefined) return result === 0 ? fd : result;
      if (performance.now() > deadline) return -abi.errno.ETIMEDOUT;
      await pause(Math.min(delay, LONGEST_POLL_MS), signal);
    }
  } finally {
    if (result !== 0) libc().close(fd);
  }
}
