import { expect, test } from "bun:test";
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { BUN, ROOT } from "../support/bun.js";
import { farEnd } from "../support/pty.js";
import { until } from "../support/wait.js";

const OPEN = (path) => `SerialPort.open("${path}", { baudRate: 9600 })`;
const ANSWER = (version) => `await port.write("${version}!");
  for await (const line of port.lines()) await port.write("${version}" + line);`;

// What the manual advises. Under --hot, Bun does not reload a file that is still in a top-level await.
const PROGRAMS = {
  "--watch": (path, version) => `const port = await ${OPEN(path)}; ${ANSWER(version)}`,
  "--hot": (path, version) => `
    async function reopen(previous) {
      await previous?.then((port) => port.close(), () => {});
      return ${OPEN(path)};
    }
    globalThis.opening = reopen(globalThis.opening);
    globalThis.opening.then(async (port) => { ${ANSWER(version)} });`,
};

/** Those of epoll sets and threads. */
function eventDescriptors(pid) {
  return readdirSync(`/proc/${pid}/fd`).filter((fd) => {
    try {
      return /eventpoll|eventfd/.test(readlinkSync(`/proc/${pid}/fd/${fd}`));
    } catch {
      return false;
    }
  }).length;
}

test.each(Object.keys(PROGRAMS))(
  "under bun %s, the new code gets every line, and no descriptors pile up",
  async (flag) => {
    using far = farEnd();
    using cleanup = new DisposableStack();
    const folder = cleanup.adopt(mkdtempSync(`${tmpdir()}/hot-`), (path) =>
      rmSync(path, { recursive: true }),
    );
    mkdirSync(`${folder}/node_modules`);
    symlinkSync(ROOT, `${folder}/node_modules/bun-termios`);
    // Written over in place, at the same length. To empty the file first would be a second change, and a second reload.
    const save = (version, mode = "r+") => {
      const source = `import { SerialPort } from "bun-termios";\n${PROGRAMS[flag](far.path, version)}`;
      writeFileSync(`${folder}/main.ts`, source, { flag: mode });
    };
    save("A", "w");
    const { pid } = cleanup.adopt(
      Bun.spawn([BUN, flag, "--no-clear-screen", "main.ts"], { cwd: folder }),
      (child) => child.kill(),
    );
    let first: number | undefined;
    for (const [version, next] of ["AB", "BC", "C"]) {
      // Bun may still hear of one change twice, so wait until the reloads have stopped.
      let greetings = "";
      await until(async () => {
        await Bun.sleep(500);
        const more = far.poll().toString();
        greetings += more;
        return more === "" && greetings.endsWith(`${version}!`);
      });
      await far.send("1\n2\n3\n4\n");
      expect(await far.receiveText(8)).toBe([1, 2, 3, 4].map((line) => version + line).join(""));
      first ??= eventDescriptors(pid);
      await until(() => eventDescriptors(pid) <= first);
      if (next) save(next);
    }
  },
);
