// SLIP and PPS are attached on the emulated board, in test/board/virt/discipline.board.ts.
import { expect, test } from "bun:test";
import * as T from "bun-termios/termios";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { python } from "../../support/tty-state.js";
import { failure } from "../../support/wait.js";

const running = (path) =>
  python(path, 'result = struct.unpack("i", fcntl.ioctl(fd, termios.TIOCGETD, bytes(4)))[0]');

needs("python3")("setLineDiscipline switches the discipline, and termios.line does not", async () => {
  using far = farEnd();
  T.tcsetattr(far.slave, T.TCSANOW, { ...T.tcgetattr(far.slave), line: T.N_NULL });
  expect([T.getLineDiscipline(far.slave), await running(far.path)]).toEqual([T.N_TTY, 0]);
  T.setLineDiscipline(far.slave, T.N_NULL);
  expect([T.getLineDiscipline(far.slave), await running(far.path)]).toEqual([T.N_NULL, 27]);
  T.setLineDiscipline(far.slave, T.N_TTY);
  expect(await running(far.path)).toBe(0);
});

test("a call that the discipline lacks names the discipline", async () => {
  using far = farEnd();
  T.setLineDiscipline(far.slave, T.N_NULL);
  for (const call of [T.tcgetattr, (fd) => T.tcflush(fd, T.TCIFLUSH)])
    expect((await failure(() => call(far.slave))).message).toContain("its line discipline is N_NULL");
});

test("a discipline that the kernel lacks is named, and a number that does not fit is refused", async () => {
  using far = farEnd();
  expect((await failure(() => T.setLineDiscipline(far.slave, 99))).message).toContain(
    "no line discipline 99",
  );
  for (const wrong of [-1, 2 ** 32, "1", undefined])
    expect((await failure(() => T.setLineDiscipline(far.slave, wrong))).code).toBe("EINVAL");
  expect(T.getLineDiscipline(far.slave)).toBe(T.N_TTY);
});
