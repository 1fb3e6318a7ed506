// Ports on the network, checked against servers that are not ours.
import { describe, expect } from "bun:test";
import { randomBytes } from "node:crypto";
import { existsSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SerialPort } from "bun-termios";
import { DEBIAN_13, debianProgram } from "../../../scripts/rig/fetch.js";
import { BUN, ROOT, run } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { scratchFolder } from "../../support/scratch.js";
import { freePort, SER2NET, ser2net, serve } from "../../support/ser2net.js";
import { needs, needsThat } from "../../support/tools.js";
import { kernelSpeeds, sttyWords } from "../../support/tty-state.js";
import { failure, until } from "../../support/wait.js";

const EVERY_BYTE = Buffer.concat([
  Buffer.from([13, 0, 13, 10, 255, 255, 250, 44, 255, 240]),
  randomBytes(100_000),
]);
const withSer2net = needsThat(existsSync(SER2NET), "ser2net");
/** Debian's packages are for the system's Python, which need not be the first on the path. */
const PYTHON = ["python3", "/usr/bin/python3"].find(
  (python) => Bun.which(python) && Bun.spawnSync([python, "-c", "import serial"]).success,
);

async function passesBothWays(port, far) {
  const [there, back] = await Promise.all([
    far.receive(EVERY_BYTE.length),
    port.readExactly(EVERY_BYTE.length),
    port.write(EVERY_BYTE),
    far.send(EVERY_BYTE),
  ]);
  expect([EVERY_BYTE.equals(there), EVERY_BYTE.equals(back)]).toEqual([true, true]);
}

describe.concurrent.each(["tcp", "rfc2217"])("ser2net by %s", (protocol) => {
  withSer2net("its banner and every byte value pass", async () => {
    using far = farEnd();
    await using server = await ser2net(protocol, far.path, { banner: "hello\\r\\n" });
    await using port = await SerialPort.open(server.url, { baudRate: 115_200 });
    expect(await port.readLine()).toBe("hello");
    await passesBothWays(port, far);
  });

  withSer2net("a port comes back after a restart, and can be opened again right after a close", async () => {
    using far = farEnd();
    const first = await ser2net(protocol, far.path);
    const options = { baudRate: 19_200, reconnect: { maxDelay: 50 } };
    await using port = await SerialPort.open(first.url, options).finally(first[Symbol.asyncDispose]);
    await until(() => !port.connected);
    await using server = await ser2net(protocol, far.path, { port: first.port, banner: "again\\r\\n" });
    expect(await port.readLine()).toBe("again");
    expect((await kernelSpeeds(far.path))[1]).toBe(protocol === "tcp" ? 9600 : 19_200);
    await port.close();
    for (let round = 0; round < 5; round++) {
      await using next = await SerialPort.open(server.url, { baudRate: 9600 });
      expect(await next.readLine()).toBe("again");
    }
  });
});

describe.concurrent("ser2net's RFC 2217", () => {
  withSer2net("settings reach the device, and inspect reads them", async () => {
    using far = farEnd();
    await using server = await ser2net("rfc2217", far.path);
    expect((await SerialPort.inspect(server.url)).settings).toMatchObject({ baudRate: 9600, stopBits: 1 });
    const options = { baudRate: 57_600, stopBits: 2, flowControl: "software", discardOnOpen: true };
    await using port = await SerialPort.open(server.url, options);
    expect(await sttyWords(far.path)).toContainValues(["57600", "cstopb", "ixon", "ixoff", "-crtscts"]);
    await port.configure({ baudRate: 250_000, flowControl: "hardware" });
    expect(await sttyWords(far.path)).toContainValues(["cstopb", "-ixon", "crtscts"]);
    expect([(await kernelSpeeds(far.path))[1], port.unverified]).toEqual([250_000, []]);
    await port.sendBreak(10);
    await port.discard("both");
    expect(await failure(SerialPort.open(server.url, options))).toMatchObject({
      code: "ECONNRESET",
      message: expect.stringContaining('It said "Port already in use".'),
    });
  });

  withSer2net("DTR, which a pty lacks, goes unanswered", async () => {
    using far = farEnd();
    await using server = await ser2net("rfc2217", far.path);
    await using port = await SerialPort.open(server.url, { baudRate: 9600, dtr: false });
    expect(port.unverified).toEqual([{ setting: "dtr", reason: expect.stringContaining("did not answer") }]);
    expect((await failure(port.setSignals({ dtr: true }))).code).toBe("ETIMEDOUT");
  });
});

needsThat(process.arch === "x64", "an x86-64 machine")(
  "Debian 13's ser2net survives all that we ask about a pty",
  async () => {
    const program = await debianProgram(DEBIAN_13, "ser2net", "usr/sbin/ser2net");
    const cwd = join(program.at(-1), "../../libexec");
    const [GENSIO_LIBRARY_PATH] = new Bun.Glob("*/gensio/*").scanSync({
      cwd,
      onlyFiles: false,
      absolute: true,
    });
    using far = farEnd();
    await using server = await ser2net("rfc2217", far.path, { program, env: { GENSIO_LIBRARY_PATH } });
    // Each client waits its turn, as the server takes a moment to let the last one go.
    const options = { baudRate: 57_600, reconnect: { waitForDevice: true }, timeout: 60_000 };
    expect((await SerialPort.inspect(server.url)).settings).toMatchObject({ baudRate: 9600 });
    await using port = await SerialPort.open(server.url, options);
    expect(await port.getSignals()).toEqual({
      cts: false,
      dsr: false,
      dcd: false,
      ri: false,
      dtr: true,
      rts: true,
    });
    expect((await failure(port.waitForSignals({ timeout: 10 }))).code).toBe("ETIMEDOUT");
    await port.sendBreak(10);
    await port.discard("both");
    await passesBothWays(port, far);
  },
);

needsThat(PYTHON !== undefined, "pyserial")(
  "pyserial's server: data, a refusal, lines and their changes",
  async () => {
    const number = freePort();
    await using _ = await serve(
      [PYTHON, join(import.meta.dir, "pyserial-server.py"), String(number)],
      number,
    );
    const options = { baudRate: 4_000_000, dataBits: 7, parity: "even", discardOnOpen: true };
    await using port = await SerialPort.open(`rfc2217://127.0.0.1:${number}`, options);
    expect(port.unverified).toEqual([]);
    const data = EVERY_BYTE.subarray(0, 5000);
    expect(data.equals((await Promise.all([port.readExactly(data.length), port.write(data)]))[0])).toBe(true);
    expect((await failure(port.configure({ baudRate: 12_345 }))).refused).toEqual([
      { setting: "baudRate", requested: 12_345, actual: 4_000_000 },
    ]);
    // It does not tell DTR and RTS, so they are absent until they have been set.
    expect(await port.getSignals()).toStrictEqual({ cts: true, dsr: true, dcd: true, ri: false });
    const [change] = await Promise.all([port.waitForSignals(), port.setSignals({ rts: false })]);
    expect(change).toMatchObject({ changed: ["cts"], cts: false, rts: false });
    await port.sendBreak(10);
  },
);

describe.concurrent("socat", () => {
  const socat = (target) => {
    const port = freePort();
    return serve(["socat", `TCP4-LISTEN:${port},bind=127.0.0.1`, target], port);
  };

  needs("socat")("every byte value passes", async () => {
    using far = farEnd();
    await using server = await socat(`${far.path},rawer`);
    await using port = await SerialPort.open(`tcp://127.0.0.1:${server.port}`);
    await port.write("?");
    await far.receive(1);
    await passesBothWays(port, far);
  });

  // Not with ser2net, which flushes a pty when its client leaves.
  needs("socat")("a close loses nothing to a slow device that keeps talking", async () => {
    using far = farEnd();
    await using server = await socat(`${far.path},rawer`);
    const port = await SerialPort.open(`tcp://127.0.0.1:${server.port}`);
    const closing = port.write(EVERY_BYTE).then(() => port.close());
    const chunks = [];
    for (let left = EVERY_BYTE.length; left > 0; left -= chunks.at(-1).length) {
      far.offer(Buffer.from("chatter"));
      await Bun.sleep(20);
      chunks.push(await far.receive(Math.min(left, 2000)));
    }
    expect([await closing, EVERY_BYTE.equals(Buffer.concat(chunks))]).toEqual([{ unsent: 0 }, true]);
  });

  needs("socat")("a raw port that echoes is not taken for RFC 2217", async () => {
    await using server = await socat("PIPE");
    expect(
      await failure(SerialPort.open(`rfc2217://127.0.0.1:${server.port}`, { baudRate: 9600 })),
    ).toMatchObject({
      code: "ERR_UNSUPPORTED",
      message: expect.stringContaining(`use tcp://127.0.0.1:${server.port}.`),
    });
  });
});

withSer2net("a compiled binary has the network inside", async () => {
  using far = farEnd();
  await using server = await ser2net("rfc2217", far.path, { banner: "hello\\r\\n" });
  using folder = scratchFolder();
  symlinkSync(ROOT, join(folder.path, "termios"));
  writeFileSync(
    join(folder.path, "app.ts"),
    `import { SerialPort } from "./termios/src/index.ts";
     await using port = await SerialPort.open(process.argv[2], { baudRate: 300 });
     console.log(await port.readLine(), port.settings.baudRate);`,
  );
  const build = await run([BUN, "build", "--compile", "--minify", "app.ts"], { cwd: folder.path });
  expect(build.exitCode, build.stderr).toBe(0);
  const ran = await run([join(folder.path, "app"), server.url], { cwd: "/" });
  expect(ran).toEqual({ stdout: "hello 300\n", stderr: "", exitCode: 0 });
});
