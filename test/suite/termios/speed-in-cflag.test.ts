import { expect, test } from "bun:test";
import { runScript } from "../../support/bun.js";

/** What happens to `use(settings, rate, fd)` at each standard rate. Each warning comes once in a process. */
async function verdicts(use: string) {
  const { stdout, stderr } = await runScript(`
    import * as T from "bun-termios/termios";
    const { slave } = T.openpty();
    const fresh = T.tcgetattr(slave);
    const seen = { silent: [], warned: [], refused: [] };
    for (const rate of Object.keys(T).filter((name) => /^B[1-9]/.test(name)).map((name) => T[name]).sort((a, b) => a - b)) {
      if (rate === 150) continue; // With CS8 it gives the same cflag as 134.
      T.tcsetattr(slave, T.TCSANOW, fresh);
      let verdict = "silent";
      process.emitWarning = (text) => { verdict = text.includes("ORed") ? "warned" : text; };
      const settings = T.tcgetattr(slave);
      try {
        (${use})(settings, rate, slave);
        T.tcsetattr(slave, T.TCSANOW, settings);
      } catch (error) {
        verdict = error.message.includes("use cfsetspeed") ? "refused" : error.message;
      }
      seen[verdict].push(rate);
    }
    console.log(JSON.stringify(seen));`);
  expect(stderr).toBe("");
  const seen = JSON.parse(stdout);
  expect(Object.values(seen).flat()).toHaveLength(29);
  return seen;
}

test.each([
  ["assigned to cflag", "t.cflag = rate | T.CS8 | T.CLOCAL | T.CREAD", [1200, 2400]],
  [
    "assigned to cflag before cfsetspeed",
    "t.cflag = rate | T.CS8 | T.CREAD; T.cfsetspeed(t, rate)",
    [1200, 2400],
  ],
  ["put in place of CBAUD", "t.cflag = (t.cflag & ~T.CBAUD) | rate", [1200, 2400]],
  // The code of a pty's 38400 already has the four low bits set.
  ["ORed on top", "t.cflag |= rate", [50, 75, 110, 134, 200, 300, 600, 1200, 1800, 2400]],
])("a rate that is %s is refused or warned of, unless it makes a valid cflag", async (_, code, left) => {
  expect((await verdicts(`(t, rate) => { ${code}; }`)).silent).toEqual(left);
});

const EVERY_FLAG = "T.CS8 | T.CSTOPB | T.CREAD | T.PARENB | T.PARODD | T.HUPCL | T.CLOCAL";

test.each([
  ["cfsetspeed on a new cflag", `t.cflag = ${EVERY_FLAG}; T.cfsetspeed(t, rate)`],
  ["a speed assigned to a new cflag", `t.cflag = ${EVERY_FLAG}; t.ispeed = t.ospeed = rate`],
  ["split speeds", `t.cflag |= ${EVERY_FLAG}; T.cfsetispeed(t, rate); T.cfsetospeed(t, 4800)`],
  [
    "a speed assigned over the code of the last one",
    `t.cflag |= ${EVERY_FLAG}; T.cfsetspeed(t, rate); T.tcsetattr(fd, T.TCSANOW, t); t.ispeed = t.ospeed = 12345`,
  ],
])("valid use is silent at every rate: %s", async (_, code) => {
  expect((await verdicts(`(t, rate, fd) => { ${code}; }`)).silent).toHaveLength(29);
});
