// Output that is still on its way when the program calls process.exit.
import { expect, test } from "bun:test";
import { runScript } from "../../support/bun.js";
import { networkEnd } from "../../support/network.js";
import { farEnd } from "../../support/pty.js";

const FAR_ENDS = { pty: farEnd, tcp: () => networkEnd("tcp"), rfc2217: () => networkEnd("rfc2217") };
const leaving = (path, writes) => `import { SerialPort } from "bun-termios";
  const port = await SerialPort.open("${path}", { baudRate: 115200 });
  ${writes}
  console.log(String(port.bytesWritten));
  process.exit(3);`;

test.each(Object.keys(FAR_ENDS))("%s: what has not gone is counted, once", async (name) => {
  using far = FAR_ENDS[name]();
  const writes = "for (let turn = 0; turn < 10; turn++) port.write(new Uint8Array(200_000));";
  const { stdout, stderr, exitCode } = await runScript(leaving(far.path, writes));
  const unsent = Number(/\d+/.exec(stderr));
  expect([stderr, exitCode]).toEqual([
    `bun-termios: the program ended with ${unsent} bytes unsent on ${far.path}.\n`,
    3,
  ]);
  // On the network, what the kernel has taken counts too until the server has it.
  const queued = 2e6 - Number(stdout);
  expect(unsent).toBeWithin(queued, name === "pty" ? queued + 1 : 2e6);
  await far.receive(2e6 - unsent);
});

test.each(Object.keys(FAR_ENDS))("%s: nothing is said if all of it has gone", async (name) => {
  using far = FAR_ENDS[name]();
  const result = await runScript(leaving(far.path, 'port.write("bye");'));
  expect([result, await far.receiveText(3)]).toEqual([{ stdout: "3\n", stderr: "", exitCode: 3 }, "bye"]);
});
