import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { diagnose, SerialPort } from "bun-termios";
import { openAdvice } from "../../../src/devices/advice/explain.js";
import { holdersOf, isOtherUser } from "../../../src/devices/system/holders.js";
import { uucpLockOn } from "../../../src/devices/system/uucp-lock.js";
import { fixtureTree } from "../../support/fixture-tree.js";
import { farEnd } from "../../support/pty.js";
import { failure, until } from "../../support/wait.js";

/** Python that has run `code`, and stays until the end of the scope. `said` is the value of its `say`. */
async function python(code: string) {
  const source = `import fcntl, os, sys, termios\nsay = ""\n${code}\nprint(say, flush=True)\nsys.stdin.read()`;
  const child = Bun.spawn(["python3", "-c", source], { stdin: "pipe" });
  const { value } = await child.stdout.getReader().read();
  return Object.assign(child, { said: Buffer.from(value).toString().trim() });
}
const otherUsersOf = async (path: string, signal?) =>
  (await holdersOf([path], signal)).get(path)?.filter(isOtherUser) ?? [];
const opens = (path: string, flags = "O_RDWR") => `fd = os.open("${path}", os.${flags} | os.O_NOCTTY)`;
const MAKES_A_PTY = "master, slave = os.openpty()\nsay = os.ttyname(slave)";
/** For a made-up process. It is above any real pid, so it is never this process's own. */
const PID = 5_000_412;
const pidsIn = (text: string) => [...text.matchAll(/pid (\d+)/g)].map(([, pid]) => Number(pid));

describe("holders", () => {
  test("are every process with the node open, by any link, and no others", async () => {
    using far = farEnd();
    using other = farEnd();
    await using holder = Bun.spawn(["sleep", "600"], { stdin: far.slave });
    await using _bystander = Bun.spawn(["sleep", "600"], { stdin: other.slave });
    // Until it has its new name, a child may still have all our descriptors.
    for (const { path } of [far, other])
      await until(async () => (await otherUsersOf(path)).some(({ name }) => name === "sleep"));
    const link = `/proc/${process.pid}/fd/${far.slave}`;
    const holders = await holdersOf([link, "/no/such"]);
    expect([...holders.keys()]).toEqual([link]);
    expect(new Set(holders.get(link).map(({ pid }) => pid))).toEqual(new Set([process.pid, holder.pid]));
    expect(await openAdvice("EBUSY", far.path)).toBe(`It is open in sleep (pid ${holder.pid}).`);
  });

  test("whose descriptors are hidden show by their lock", async () => {
    using far = farEnd();
    await using _port = await SerialPort.open(far.path, { baudRate: 9600 });
    using machine = fixtureTree();
    machine.process({ pid: process.pid, name: "agent" });
    expect((await holdersOf([far.path])).get(far.path)).toEqual([]);
    machine.symlink("/proc/locks", "/proc/locks");
    expect((await holdersOf([far.path])).get(far.path)).toMatchObject([
      { pid: process.pid, name: "agent", locks: true },
    ]);
  });

  test("that close the port during the search are left out", async () => {
    using machine = fixtureTree();
    const { path } = machine.usb();
    machine.process({ pid: PID, name: "stty", holds: [path] });
    expect(await otherUsersOf(path)).toHaveLength(1);
    // The search first looks at its signal once it has listed a process's descriptors.
    const signal = {
      get aborted() {
        rmSync(machine.path(`/proc/${PID}/fd/3`), { force: true });
        return false;
      },
    };
    expect(await otherUsersOf(path, signal)).toEqual([]);
  });

  test("cannot drive the terminal by their names", async () => {
    using machine = fixtureTree();
    const { path } = machine.usb();
    machine.process({ pid: PID, name: "\x1b[2Jx", holds: [path] });
    expect(await openAdvice("EBUSY", path)).toBe(`It is open in \\x1b[2Jx (pid ${PID}).`);
  });

  test("are looked for in slices, between which the event loop runs, until an abort", async () => {
    using far = farEnd();
    await using many = await python(`${opens(far.path)}\nfor _ in range(900): os.dup(0)`);
    using machine = fixtureTree();
    machine.realProcess(many.pid);
    let turns = 0;
    const { setImmediate: original } = globalThis;
    globalThis.setImmediate = (resume) => original(() => resume(turns++));
    const others = await otherUsersOf(far.path).finally(() => {
      globalThis.setImmediate = original;
    });
    expect(others).toMatchObject([{ pid: many.pid }]);
    expect(turns).toBeGreaterThan(10);
    expect(await otherUsersOf(far.path, AbortSignal.abort())).toEqual([]);
  });
});

describe("another user of the port", () => {
  test("is not a pty's maker, but is one that has made another pty", async () => {
    await using maker = await python(MAKES_A_PTY);
    expect(await diagnose(maker.said)).toEqual([]);
    await using reader = await python(`os.openpty()\n${opens(maker.said)}`);
    const findings = await diagnose(maker.said);
    expect(findings).toMatchObject([{ code: "in-use", severity: "error" }]);
    expect(pidsIn(findings[0].message)).toEqual([reader.pid]);
  });

  test("is a maker that has locked its pty", async () => {
    await using maker = await python(`${MAKES_A_PTY}\nfcntl.flock(slave, fcntl.LOCK_EX | fcntl.LOCK_NB)`);
    expect(await otherUsersOf(maker.said)).toMatchObject([{ pid: maker.pid, locks: true }]);
  });

  test("takes no data if it only writes, and is none if it only names the node", async () => {
    using far = farEnd();
    await using writer = await python(opens(far.path, "O_WRONLY"));
    await using _namer = await python(opens(far.path, "O_PATH"));
    expect(await otherUsersOf(far.path)).toMatchObject([{ pid: writer.pid, reads: false, locks: false }]);
  });
});

describe("EBUSY blames", () => {
  const blamed = async (path: string) => {
    const error = await failure(SerialPort.open(path, { baudRate: 9600 }));
    expect(error.code).toBe("EBUSY");
    return pidsIn(error.message);
  };

  test("only the process with the lock, not this one, the maker or a bystander", async () => {
    await using maker = await python(MAKES_A_PTY);
    await using _bystander = await python(opens(maker.said));
    await using locker = await python(`${opens(maker.said)}\nfcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)`);
    expect(await blamed(maker.said)).toEqual([locker.pid]);
  });

  test("the other process that has an exclusive port open, and after its death the leftover", async () => {
    await using maker = await python(MAKES_A_PTY);
    await using holder = await python(`${opens(maker.said)}\nfcntl.ioctl(fd, termios.TIOCEXCL)`);
    expect(await blamed(maker.said)).toEqual([holder.pid]);
    holder.kill();
    await holder.exited;
    expect(await openAdvice("EBUSY", maker.said)).toMatch(/^A pseudo-terminal .* until its master is closed/);
  });

  test("this process when it does have the lock", async () => {
    using far = farEnd();
    await using _port = await SerialPort.open(far.path, { baudRate: 9600 });
    expect(await blamed(far.path)).toEqual([process.pid]);
  });
});

describe("a UUCP lock", () => {
  const BY_ID = "/dev/serial/by-id/usb-FTDI_FT1234-if00-port0";
  function machineWithMinicom() {
    const machine = fixtureTree();
    const { path } = machine.usb({ links: [BY_ID] });
    machine.usb({ name: "ttyUSB1", location: "1-2" });
    machine.process({ pid: PID, name: "minicom" });
    return Object.assign(machine, { port: path });
  }

  test.each([
    ["/var/lock/LCK..ttyUSB0", `   ${PID}\n`],
    ["/run/lock/LCK..ttyUSB0", `   ${PID} minicom root\n`],
    ["/run/lock/lockdev/LCK..ttyUSB0", `${PID}`],
    ["/var/lock/LCK..usb-FTDI_FT1234-if00-port0", Buffer.from(Int32Array.of(PID).buffer)],
    ["/var/lock/LCK..serial_by-id_usb-FTDI_FT1234-if00-port0", `   ${PID}\n`],
  ])("in %s holds under each name of its device, and of no other", (file, content) => {
    using machine = machineWithMinicom();
    machine.write(file, content);
    const lock = { file: machine.path(file), holder: { pid: PID, name: "minicom" } };
    expect([machine.port, BY_ID, "/dev/ttyUSB1", "/no/such"].map(uucpLockOn)).toEqual([
      lock,
      lock,
      undefined,
      undefined,
    ]);
  });

  test.each(["       413\n", "", "0\n", "-1\n", "minicom\n", "99999999999\n", `${process.pid}\n`])(
    "with %j is stale, or ours",
    (content) => {
      using machine = machineWithMinicom();
      machine.realProcess(process.pid);
      machine.write("/var/lock/LCK..ttyUSB0", content);
      expect(uucpLockOn(machine.port)).toBeUndefined();
    },
  );

  test("is stale once its holder has ended, even if nobody has collected it", async () => {
    await using parent = await python(`say = os.fork()\nif say == 0: os.execvp("sleep", ["sleep", "600"])`);
    using machine = machineWithMinicom();
    const pid = Number(parent.said);
    machine.realProcess(pid);
    machine.write("/var/lock/LCK..ttyUSB0", `${pid}\n`);
    const before = uucpLockOn(machine.port);
    process.kill(pid);
    expect(before.holder.pid).toBe(pid);
    await until(() => uucpLockOn(machine.port) === undefined);
    expect(await Bun.file(`/proc/${pid}/stat`).text()).toContain(") Z ");
  });

  test("is named by diagnose and by EBUSY", async () => {
    using machine = machineWithMinicom();
    machine.write("/var/lock/LCK..ttyUSB0", `   ${PID}\n`);
    const words = `is locked by minicom (pid ${PID}), through ${machine.path("/var/lock/LCK..ttyUSB0")}.`;
    expect(await diagnose(BY_ID)).toMatchObject([
      { code: "in-use", severity: "error", message: `${machine.port} ${words}` },
    ]);
    expect(await openAdvice("EBUSY", machine.port)).toBe(`It ${words}`);
  });
});
