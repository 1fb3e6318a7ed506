// What Bun's sockets lack: a connection attempt that can be called off, and a look at the kernel's queues.

import { decode, encode, INT } from "../abi/struct.js";
import { bind, ioctlInt, outcome, toCString } from "./libc.js";
import { abi } from "./target.js";

const { AF_INET, AF_INET6, SOCK_STREAM, SOCK_NONBLOCK, SOCK_CLOEXEC, IPPROTO_TCP } = abi.socket;
const { sockaddr_in, sockaddr_in6, tcp_info } = abi.structs;

const sockets = bind({
  socket: { args: ["i32", "i32", "i32"], returns: "i32" },
  connect: { args: ["i32", "ptr", "u32"], returns: "i32" },
  getsockname: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getpeername: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  getsockopt: { args: ["i32", "i32", "i32", "ptr", "ptr"], returns: "i32" },
  setsockopt: { args: ["i32", "i32", "i32", "ptr", "u32"], returns: "i32" },
  inet_pton: { args: ["i32", "ptr", "ptr"], returns: "i32" },
  if_nametoindex: { args: ["ptr"], returns: "u32" },
  htons: { args: ["u16"], returns: "u16" },
});

export interface SocketAddress {
  readonly family: number;
  readonly bytes: Buffer;
}

/** For an IP address, which may have a zone as in `fe80::1%eth0`. Undefined for anything else. */
export function socketAddress(host: string, port: number): SocketAddress | undefined {
  const { inet_pton, if_nametoindex, htons } = sockets();
  const [ip = "", zone = "0"] = host.split("%");
  if (!ip.includes(":")) {
    const bytes = encode(sockaddr_in, { sin_family: AF_INET, sin_port: htons(port) });
    const parsed = inet_pton(AF_INET, toCString(ip), bytes.subarray(sockaddr_in.fields.sin_addr.offset));
    return parsed === 1 ? { family: AF_INET, bytes } : undefined;
  }
  const scope = /^\d{1,9}$/.test(zone) ? Number(zone) : if_nametoindex(toCString(zone)) || undefined;
  if (scope === undefined) return undefined;
  const bytes = encode(sockaddr_in6, { sin6_family: AF_INET6, sin6_port: htons(port), sin6_scope_id: scope });
  const parsed = inet_pton(AF_INET6, toCString(ip), bytes.subarray(sockaddr_in6.fields.sin6_addr.offset));
  return parsed === 1 ? { family: AF_INET6, bytes } : undefined;
}

/** A descriptor that never blocks, or minus errno. */
export function createSocket({ family }: SocketAddress): number {
  return outcome(sockets().socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

/** Starts to connect, or sees how that goes: 0 once connected, minus errno on failure, or else undefined. */
export function tryConnecting(fd: number, { bytes }: SocketAddress): number | undefined {
  const { EINPROGRESS, EALREADY, EINTR, ECONNREFUSED } = abi.errno;
  const result = outcome(sockets().connect(fd, bytes, bytes.length));
  if (result === 0 && isOwnPeer(fd)) return -ECONNREFUSED;
  return [EINPROGRESS, EALREADY, EINTR].includes(-result) ? undefined : result;
}

/** While a server on this machine is down, the kernel may give the client its port. All output would then echo. */
function isOwnPeer(fd: number): boolean {
  const addressBy = (call: "getsockname" | "getpeername"): Buffer => {
    const bytes = Buffer.alloc(sockaddr_in6.size);
    sockets()[call](fd, bytes, encode(INT, { value: bytes.length }));
    return bytes;
  };
  return addressBy("getsockname").equals(addressBy("getpeername"));
}

/** Makes the kernel take no more output while it holds about this much that it has not sent. */
export function limitUnsent(fd: number, value: number): void {
  sockets().setsockopt(fd, IPPROTO_TCP, abi.socket.TCP_NOTSENT_LOWAT, encode(INT, { value }), INT.size);
}

/** Bytes of output that the peer has not acknowledged, or only those of them that have never been sent. */
export function countOutput(fd: number, which: "unacknowledged" | "unsent"): number {
  return Math.max(ioctlInt(fd, which === "unsent" ? abi.socket.SIOCOUTQNSD : abi.ioctl.TIOCOUTQ), 0);
}

/** For how many milliseconds the peer has been silent, if the kernel is asking it in vain; otherwise 0. */
export function unansweredFor(fd: number): number {
  const bytes = Buffer.alloc(tcp_info.size);
  sockets().getsockopt(fd, IPPROTO_TCP, abi.socket.TCP_INFO, bytes, encode(INT, { value: bytes.length }));
  const { tcpi_retransmits, tcpi_probes, tcpi_last_ack_recv } = decode(tcp_info, bytes);
  // A peer without room is probed at ever longer intervals, so one probe may merely be on its way.
  return tcpi_retransmits > 0 || tcpi_probes > 1 ? tcpi_last_ack_recv : 0;
}
