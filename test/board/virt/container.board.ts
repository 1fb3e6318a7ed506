// A container's /dev, as a real driver and a real sysfs see it.
import { expect, test } from "bun:test";
import { closeSync, openSync, unlinkSync } from "node:fs";
import { SerialPort } from "bun-termios";
import { BUN, run } from "../../support/bun.js";
import { failure } from "../../support/wait.js";
import { FTDI, farEnd } from "../support/drivers.js";

const BY_ID = "/dev/serial/by-id/usb-FTDI_FT1234-if00-port0";

test("an adapter whose only node is its by-id name is listed, and opens by selector", async () => {
  await using far = await farEnd(FTDI);
  const script = `set -e
    number=$(tr : ' ' </sys/class/tty/${FTDI.path.split("/").at(-1)}/dev)
    mount -t tmpfs none /dev
    mkdir -p /dev/serial/by-id
    mknod /dev/null c 1 3; mknod /dev/urandom c 1 9; mknod ${BY_ID} c $number
    exec "$@"`;
  const source = `import { listPorts, SerialPort } from "bun-termios";
    await using port = await SerialPort.open({ usb: "0403:6001", serial: "FT1234" }, { baudRate: 115200 });
    await port.write("hello");
    console.log(JSON.stringify(await listPorts()));`;
  const { stdout, stderr } = await run(["unshare", "-m", "sh", "-c", script, "sh", BUN, "-e", source]);
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toMatchObject([{ path: BY_ID, driver: "ftdi_sio", usb: { serial: "FT1234" } }]);
  expect((await far.receive(5)).toString()).toBe("hello");
});

test("an adapter is not taken for a pty if its path opens but cannot be resolved", async () => {
  await using far = await farEnd(FTDI);
  const O_PATH = 0o10000000;
  await run(["cp", "-a", FTDI.path, "/dev/removed"]);
  const node = openSync("/dev/removed", O_PATH);
  using _ = { [Symbol.dispose]: () => closeSync(node) };
  unlinkSync("/dev/removed");
  await using port = await SerialPort.open(`/proc/self/fd/${node}`, { baudRate: 115_200 });
  // Only a real port is made exclusive, which even root's open is told of.
  const second = SerialPort.open(FTDI.path, { baudRate: 115_200 });
  expect(await failure(second)).toMatchObject({ code: "EBUSY", syscall: "ioctl" });
  await port.write("hello");
  expect((await far.receive(5)).toString()).toBe("hello");
});
