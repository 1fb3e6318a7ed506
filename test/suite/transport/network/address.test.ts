import { expect, test } from "bun:test";
import { SerialPort } from "bun-termios";
import { parseUrl } from "../../../../src/base/url.js";
import { failure } from "../../../support/wait.js";

test.each([
  ["tcp://10.0.0.7:6638", "tcp", "10.0.0.7", 6638],
  ["SOCKET://slzb-06.local:1/", "tcp", "slzb-06.local", 1],
  ["rfc2217://[fd00::7]:65535", "rfc2217", "fd00::7", 65_535],
  ["tcp://[fe80::1%eth0]:23", "tcp", "fe80::1%eth0", 23],
  ["tcp://[fe80::1%25eth0]:23", "tcp", "fe80::1%eth0", 23],
])("%s is an address", (url, protocol, host, port) => {
  expect(parseUrl(url)).toEqual({ protocol, host, port });
});

test.each([
  ["telnet://localhost:23", "Use tcp://host:port"],
  ["http://localhost:80", "Use tcp://host:port"],
  ["tcp:/localhost:1", "Use tcp://host:port"],
  ["rfc2217:localhost:1", "Use tcp://host:port"],
  ["tcp//localhost:1", "Use tcp://host:port"],
  ["tcp://localhost", "no port number"],
  ["tcp://[::1]", "no port number"],
  ["tcp://:1", "no host"],
  ["tcp://localhost:0", "from 1 to 65535"],
  ["tcp://localhost:65536", "from 1 to 65535"],
  ["tcp://localhost:1 ", "from 1 to 65535"],
  ["tcp://::1:2217", "brackets"],
  ["tcp://[:::1]:1", "no valid host"],
  ["tcp://127.0.1:1", "no valid host"],
  ["tcp://127.0.0.010:1", "no valid host"],
  ["tcp://127.0.0.256:1", "no valid host"],
  ["tcp://local\x1bhost:1", "no valid host"],
  ["tcp://me@localhost:1", "user name"],
  ["rfc2217://localhost:1?timeout=3", "options in it other than ?ign_set_control"],
  ["tcp://localhost:1?ign_set_control", "options"],
])("%j is turned down before anything is tried", async (url, words) => {
  const opening = SerialPort.open(url, { reconnect: { waitForDevice: true } });
  for (const { code, message } of await Promise.all([opening, SerialPort.inspect(url)].map(failure))) {
    expect([code, message]).toEqual(["ERR_INVALID_OPTION", expect.stringContaining(words)]);
    expect(message).not.toContain("\x1b");
  }
});
