// `bun run test:board`: runs tests inside emulated arm64 boards. See docs/architecture.md.
import { relative } from "node:path";
import { $ } from "bun";
import { Guest } from "./guest.js";
import { bunAndProject, ROOT } from "./image.js";
import {
  type Machine,
  PI3,
  PI3_STOCK,
  SERVICES,
  VIRT,
  VIRT_16K,
  VIRT_LINUX_6_1,
  VIRT_MUSL,
} from "./machines.js";
import { main, type Run, runHere } from "./runs.js";

process.chdir(ROOT);

/** Board tests end in `.board.ts`, so that a bare `bun test` never starts one on a developer's own ports. */
function boardTests(...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    [...new Bun.Glob(`test/board/${folder}/*.board.ts`).scanSync(ROOT)].sort(),
  );
}

/** The part of the suite that tests system calls. The rest is the same on every processor and libc. */
function systemCallTests(): string[] {
  return ["sys", "termios", "transport/tty", "port", "testing"]
    .flatMap((folder) => [...new Bun.Glob(`test/suite/${folder}/*.test.ts`).scanSync(ROOT)])
    .filter((file) => !/\/(decoding|properties|session|tracing|replay|replies)\./.test(file))
    .sort();
}

function bunTest(files: string[], seconds: number): string[] {
  // With no files, `bun test` would run every test of the project.
  if (files.length === 0) throw new Error("This run has no test files");
  return ["test", `--timeout=${seconds * 1000}`, ...files.map((file) => `./${relative(ROOT, file)}`)];
}

const inShell = (words: string[]): string => words.map($.escape).join(" ");

function inside(machine: Machine, minutes: number, all: string[]): Run {
  return async ({ files, flags }, onLine) => {
    const command = inShell(["bun", ...bunTest(files.length > 0 ? files : all, 180), ...flags]);
    return new Guest().run({ machine, files: await bunAndProject(machine), command, minutes, onLine });
  };
}

await main({
  usb: inside(VIRT, 25, boardTests("promises", "usb")),
  suite: inside(VIRT_MUSL, 25, systemCallTests()),
  virt: inside(VIRT_16K, 25, boardTests("drivers", "virt")),
  pi3: inside(PI3, 15, boardTests("promises", "drivers", "pi3")),
  "linux-6.1": inside(VIRT_LINUX_6_1, 15, [
    ...boardTests("linux-6.1"),
    "test/board/virt/devices.board.ts",
    "test/board/usb/settings.board.ts",
    // The other run of the suite is on musl, whose termios differs.
    "test/suite/termios",
  ]),
  services: inside(SERVICES, 15, boardTests("services")),
  // This guest has no Bun to run a test with, so the test runs here and boots the guest itself.
  agent: ({ flags }, onLine) =>
    runHere([process.execPath, ...bunTest(boardTests("agent"), 180), ...flags], { minutes: 9, onLine }),
  "pi3-stock": inside(PI3_STOCK, 3, boardTests("pi3-stock")),
});
