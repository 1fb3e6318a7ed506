import { expect, test } from "bun:test";
import { closeSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename } from "node:path";
import { anyFileMatches, mayBeOpenElsewhere } from "../../../../src/sys/other-users.js";
import { BUN, ROOT, runScript } from "../../../support/bun.js";
import { farEnd, openSlave } from "../../../support/pty.js";
import { until } from "../../../support/wait.js";

/** A process that has the port as its input, as `cat` would. */
function reader(path) {
  const stdin = openSlave(path);
  const child = Bun.spawn(["sleep", "600"], { stdin });
  closeSync(stdin);
  return { pid: child.pid, [Symbol.dispose]: () => child.kill() };
}

test("a program that already reads the port is named in a warning, and the pty's maker is not", async () => {
  using far = farEnd();
  using other = reader(far.path);
  const { stdout } = await runScript(`import { SerialPort } from "bun-termios";
    const port = await SerialPort.open("${far.path}", { baudRate: 300 });
    process.on("warning", ({ name, code, message }) => { console.log(name, code, message); port.close(); });
    await port.read({ timeout: 25_000 }).catch(() => {});`);
  expect(stdout).toStartWith(`TermiosWarning EBUSY ${far.path} is also open in sleep (pid ${other.pid}). `);
});

test("the quick check passes over a pty's maker, but not over a reader that has made some other pty", async () => {
  const withNewPty = (stdin) => {
    const source =
      'import { openpty } from "bun-termios/termios"; console.log(openpty().path); await Bun.sleep(60_000);';
    const child = Bun.spawn([BUN, "-e", source], { cwd: ROOT, stdin });
    const path = child.stdout
      .getReader()
      .read()
      .then(({ value }) => Buffer.from(value).toString().trim());
    return { path, [Symbol.dispose]: () => child.kill() };
  };
  const { signal } = new AbortController();
  using maker = withNewPty("ignore");
  const path = await maker.path;
  // Under load, a process of another test may still hold an earlier pty of this number.
  await until(async () => !(await mayBeOpenElsewhere([path], signal)));
  const slave = openSlave(path);
  using screen = withNewPty(slave);
  closeSync(slave);
  await screen.path;
  expect(await mayBeOpenElsewhere([path], signal)).toBe(true);
});

test("a live UUCP lock is EBUSY and a stale one is not; none is created", async () => {
  using far = farEnd();
  using holder = reader("/dev/null");
  using cleanup = new DisposableStack();
  const root = cleanup.adopt(mkdtempSync(`${tmpdir()}/uucp-`), (path) => rmSync(path, { recursive: true }));
  mkdirSync(`${root}/run/lock`, { recursive: true });
  symlinkSync("/proc", `${root}/proc`);
  const name = `LCK..${basename(far.path)}`;
  const openWithLockOf = async (pid) => {
    writeFileSync(`${root}/run/lock/${name}`, `${String(pid).padStart(10)}\n`);
    const source = `import { SerialPort } from "bun-termios";
      await SerialPort.open("${far.path}", { baudRate: 300 }).then(() => console.log("open"), (e) => console.log(e.code, e.message));`;
    return (await runScript(source, { env: { ...process.env, BUN_TERMIOS_ROOT: root } })).stdout;
  };
  expect(await openWithLockOf(holder.pid)).toMatch(new RegExp(`^EBUSY .*pid ${holder.pid}`));
  expect(await openWithLockOf(2 ** 30)).toBe("open\n");
  expect(readdirSync(`${root}/run/lock`)).toEqual([name]);
  // Without a root, this decides whether lock files are read at all.
  expect(["run", "var"].map((folder) => anyFileMatches(`${root}/${folder}/lock/LCK..*`))).toEqual([
    true,
    false,
  ]);
});
