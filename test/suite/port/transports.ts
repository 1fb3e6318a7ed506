// The three kinds of port, for tests of what must be the same on all of them.
import { test } from "bun:test";
import { tcgetattr } from "bun-termios/termios";
import { address, connectedBy, message } from "../../support/network.js";
import { descriptorsOn, socketsFromNow } from "../../support/process.js";
import { connected } from "../../support/pty.js";
import { socket } from "../../support/socket.js";

export const PTY = {
  name: "pty",
  connected,
  socket,
  /** The code with which an open fails while the device is away. */
  absent: "ENOENT",
  /** More than the kernel holds for a port that does not read. */
  capacity: 200_000,
  /** Called before a port is opened, it returns a function that counts what is left open. */
  watchDescriptors: () => (far) => descriptorsOn(far.path),
  rateOf: (far) => tcgetattr(far.slave).ospeed,
  /** What the far end sends to stop the port's output, and to let it go on. */
  pause: {
    options: { flowControl: "software" },
    stop: (far) => far.offer(Buffer.from("\x13")),
    go: (far) => far.offer(Buffer.from("\x11")),
  },
};

const onNetwork = (name) => ({
  name,
  connected: (options) => connectedBy(name, options),
  socket: () => address(name),
  absent: "ECONNREFUSED",
  capacity: 16_000_000,
  watchDescriptors: socketsFromNow,
});

const RFC2217 = {
  ...onNetwork("rfc2217"),
  rateOf: (far) => far.baudRate(),
  pause: { options: {}, stop: (far) => far.inject(message(108)), go: (far) => far.inject(message(109)) },
};

/** Rows for `describe.each`. A raw TCP port has no rate, and no way to stop the output but to fill the connection. */
export const TRANSPORTS = [PTY, onNetwork("tcp"), RFC2217].map((each) => [each.name, each]);

/** `test` where it applies. Elsewhere the test is left out, as there is nothing that it could check. */
export const testWhere = (applies) => (applies ? test : Object.assign(() => {}, { each: () => () => {} }));
