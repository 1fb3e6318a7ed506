import { expect, test } from "bun:test";
import { closeSync, openSync } from "node:fs";
import * as T from "bun-termios/termios";
import { BUN, run } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { needs } from "../../support/tools.js";
import { failure } from "../../support/wait.js";

/** Starts a session on standard input with a second process group in it, and then becomes the command. */
const SESSION = `import fcntl, os, subprocess, sys, termios
os.setsid()
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
job = subprocess.Popen(["sleep", "60"], preexec_fn=os.setpgrp, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
os.execve(sys.argv[1], sys.argv[1:], dict(os.environ, JOB=str(job.pid)))`;

needs("python3")("a session leader reads and sets its terminal's groups, as /proc shows them", async () => {
  using far = farEnd();
  const source = `
    import * as T from "bun-termios/termios";
    const stat = async () => (await Bun.file("/proc/self/stat").text()).split(") ")[1].split(" ").map(Number);
    const refusal = (group) => { try { T.tcsetpgrp(0, group); } catch (error) { return error.message; } };
    const before = [T.tcgetsid(0), T.tcgetpgrp(0), (await stat())[3], (await stat())[5]];
    const refused = refusal(2 ** 30);
    const job = Number(process.env.JOB);
    T.tcsetpgrp(0, job);
    console.log(JSON.stringify({ pid: process.pid, before, refused, job, after: [T.tcgetpgrp(0), (await stat())[5]] }));
    process.kill(job);
    process.exit();`;
  const { stdout, stderr } = await run(["python3", "-S", "-c", SESSION, BUN, "-e", source], {
    stdin: far.slave,
  });
  expect(stderr).toBe("");
  const { pid, before, refused, job, after } = JSON.parse(stdout);
  expect(before).toEqual([pid, pid, pid, pid]);
  expect(after).toEqual([job, job]);
  expect(refused).toContain("there is no such process group (ESRCH)");
});

test("a terminal that does not control this process is told from a file that is no terminal", async () => {
  using far = farEnd();
  const file = openSync("/dev/null", "r");
  for (const call of [T.tcgetpgrp, T.tcgetsid, (fd) => T.tcsetpgrp(fd, process.pid)]) {
    expect((await failure(() => call(far.slave))).message).toContain("not the controlling terminal");
    expect((await failure(() => call(file))).message).toContain("not a terminal");
  }
  closeSync(file);
  expect(T.tcgetpgrp(far.master)).toBe(0);
  for (const group of [0, -1, 1.5, 2 ** 32 + 5])
    expect((await failure(() => T.tcsetpgrp(far.slave, group))).code).toBe("EINVAL");
});
