// A real line discipline on a real UART, checked by the kernel's network stack and by BusyBox's ip.
import { expect, test } from "bun:test";
import { closeSync, constants, existsSync, openSync } from "node:fs";
import * as T from "bun-termios/termios";
import { run } from "../../support/bun.js";
import { failure, until } from "../../support/wait.js";
import { farEnd, UART_16550 } from "../support/drivers.js";
import { python } from "../support/probes.js";

test("N_SLIP makes a network interface whose packets go down the wire, until N_TTY is back", async () => {
  await using far = await farEnd(UART_16550);
  const fd = openSync(UART_16550.path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  using _ = { [Symbol.dispose]: () => closeSync(fd) };
  const settings = T.tcgetattr(fd);
  T.cfmakeraw(settings);
  T.cfsetspeed(settings, 115_200);
  T.tcsetattr(fd, T.TCSANOW, { ...settings, line: T.N_SLIP });
  expect(existsSync("/sys/class/net/sl0")).toBe(false);

  T.setLineDiscipline(fd, T.N_SLIP);
  expect([T.getLineDiscipline(fd), python(fd, 'unpack("i", ioctl(0, TIOCGETD, bytes(4)))[0]')]).toEqual([
    1,
    "1",
  ]);
  expect((await failure(() => T.tcflush(fd, T.TCIFLUSH))).message).toContain("N_SLIP");
  const up = await run(["sh", "-c", "ip address add 10.9.0.1 peer 10.9.0.2 dev sl0 && ip link set sl0 up"]);
  expect(up).toMatchObject({ stderr: "", exitCode: 0 });
  const socket = await Bun.udpSocket({});
  socket.send("over slip", 9, "10.9.0.2");
  socket.close();
  let wire = "";
  while (!wire.endsWith("over slip\xc0")) wire += (await far.receive(1)).toString("latin1");
  // SLIP's END, and then the first byte of an IPv4 header.
  expect(wire).toContain("\xc0\x45");

  T.setLineDiscipline(fd, T.N_TTY);
  await until(() => !existsSync("/sys/class/net/sl0"));
});
