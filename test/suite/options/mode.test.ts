import { expect } from "bun:test";
import { SerialPort } from "bun-termios";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { stty, sttyWords } from "../../support/tty-state.js";
import { failure } from "../../support/wait.js";

const test = needs("stty");

test("open, configure and inspect take a mode", async () => {
  using far = farEnd();
  await using port = await SerialPort.open(far.path, { mode: "19200 8N2", baudRate: undefined, lock: false });
  expect(await stty(far.path, "speed")).toBe("19200");
  expect(await sttyWords(far.path)).toContain("cstopb");
  await port.configure({ mode: "8N1" });
  expect(await stty(far.path, "speed")).toBe("19200");
  expect(await sttyWords(far.path)).toContain("-cstopb");
  const { differences } = await SerialPort.inspect(far.path, { mode: "300 8N1" });
  expect(differences).toEqual([{ setting: "baudRate", requested: 300, actual: 19_200 }]);
});

test("a mode that is wrong, contradicted or without a rate is refused", async () => {
  using far = farEnd();
  for (const [options, words] of [
    [{ mode: "9600 9N1" }, 'mode: "9600 9N1" is not allowed'],
    [{ mode: 9600 }, 'mode: 9600 is not allowed; use text such as "9600 8N1"'],
    [{ mode: "9600 8N1", baudRate: 4800 }, "means baudRate 9600, but baudRate beside it is 4800"],
    [{ mode: "8N1" }, "baudRate: missing"],
  ]) {
    expect(await failure(SerialPort.open(far.path, options))).toMatchObject({
      code: "ERR_INVALID_OPTION",
      message: expect.stringContaining(words),
    });
  }
});
