import { expect, test } from "bun:test";
import { chmodSync, lutimesSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { virtualDevice } from "bun-termios/testing";
import { BUN, ROOT, run } from "../../support/bun.js";
import { farEnd } from "../../support/pty.js";
import { scratchFolder } from "../../support/scratch.js";
import { failure } from "../../support/wait.js";

test("a device that a test never closed does not spoil the next run", async () => {
  using folder = scratchFolder();
  const file = join(folder.path, "careless.test.ts");
  writeFileSync(
    file,
    `import { virtualDevice } from ${JSON.stringify(Bun.resolveSync("bun-termios/testing", ROOT))};
    test("careless", () => void virtualDevice({ path: "tty" }));`,
  );
  for (const _ of ["first", "second"]) {
    const { stderr } = await run([BUN, "test", file], { cwd: folder.path });
    expect(stderr).toContain("1 pass");
  }
});

test("a link is replaced if its pty has gone, or if the number has passed to a younger one", () => {
  using folder = scratchFolder();
  using younger = farEnd();
  for (const target of ["/dev/pts/999999", younger.path]) {
    const path = join(folder.path, "tty");
    symlinkSync(target, path);
    lutimesSync(path, 1, 1);
    using device = virtualDevice({ path });
    expect(readlinkSync(device.path)).not.toBe(target);
  }
});

test("a link to a living pty, or to anything else, is kept", async () => {
  using folder = scratchFolder();
  using living = farEnd();
  for (const [index, target] of [living.path, "/dev/unplugged"].entries()) {
    const path = join(folder.path, `tty${index}`);
    symlinkSync(target, path);
    await Bun.sleep(20);
    chmodSync(living.path, 0o600);
    expect((await failure(() => virtualDevice({ path }))).code).toBe("EEXIST");
    expect(readlinkSync(path)).toBe(target);
  }
});
