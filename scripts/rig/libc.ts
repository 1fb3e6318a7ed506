// `bun run test:libc`: runs the suite on other C libraries than this machine's. See docs/architecture.md.
// Each gets a copy of Bun with that libc's loader written into it. Starting Bun through the loader
// instead would leave process.execPath, and so every child, on the wrong one.
import { realpathSync } from "node:fs";
import { copyFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { BUN_VERSION, cached, DEBIAN_12, debianRoot, npmPackage, output } from "./fetch.js";
import { ROOT } from "./image.js";
import { muslLibraries } from "./musl.js";
import { main, type Run, runHere } from "./runs.js";

interface Libc {
  bun: string;
  loader: string;
  /** The file that has to be the only C library in the process. */
  library: string;
  searchPath: string;
  name: "glibc" | "musl";
  version: string | undefined;
}

/** 2.42 changed what the speed constants mean. */
async function newGlibc(): Promise<Libc> {
  const root = await debianRoot({ arch: "amd64", suite: "sid", packages: ["libc6", "libgcc-s1"] });
  const searchPath = join(root, "usr/lib/x86_64-linux-gnu");
  const [loader, library] = [join(searchPath, "ld-linux-x86-64.so.2"), join(searchPath, "libc.so.6")];
  const version = /version (\d+\.\d+)/.exec(await output([loader, library]))?.[1] ?? "0.0";
  if (!Bun.semver.satisfies(`${version}.0`, ">=2.42")) throw new Error(`glibc ${version} is older than 2.42`);
  return { bun: await bunFor("linux-x64"), loader, library, searchPath, name: "glibc", version };
}

/** 1.2.6 changed where the input speed is kept, so a release from each side is run. */
async function musl(suite: string): Promise<Libc> {
  const root = await debianRoot({ arch: "amd64", suite, packages: ["musl"] });
  const loader = (await output(["find", root, "-name", "libc.so"])).trim();
  const version = /Version (\S+)/.exec(Bun.spawnSync([loader]).stderr.toString())?.[1];
  const bun = await bunFor("linux-x64-musl");
  return { bun, loader, library: loader, searchPath: await muslLibraries("x64", bun), name: "musl", version };
}

async function bunFor(platform: string): Promise<string> {
  return join(await npmPackage(`@oven/bun-${platform}`, BUN_VERSION), "bin/bun");
}

async function patchedBun({ bun, loader, searchPath }: Libc): Promise<string> {
  const entry = await cached("bun", [bun, loader, searchPath], async (directory) => {
    const patchelf = join(await debianRoot({ arch: "amd64", packages: ["patchelf"] }), "usr/bin/patchelf");
    const copy = join(directory, "bun");
    await copyFile(bun, copy);
    await output([patchelf, "--set-interpreter", loader, copy]);
    await output([patchelf, "--force-rpath", "--set-rpath", searchPath, copy]);
  });
  return join(entry, "bun");
}

/** Asks the kernel what is mapped in a child of that Bun, once the package has loaded libc and used it. */
async function proveLoaded(bun: string, { library }: Libc): Promise<void> {
  const child = `(await import("bun-termios/termios")).openpty(); console.log(await Bun.file("/proc/self/maps").text())`;
  const parent = `Bun.spawnSync([process.execPath, "-e", process.argv[1]], { stdio: [null, 1, 2] })`;
  const mapped = new Set((await output([bun, "-e", parent, child])).match(/\/.*\/libc\.so.*/g));
  if (mapped.size !== 1 || !mapped.has(realpathSync(library))) {
    throw new Error(`Bun should have loaded ${library}, but has: ${[...mapped].join(", ")}`);
  }
}

function on(find: () => Promise<Libc>): Run {
  return async ({ files, flags }, onLine) => {
    if (process.arch !== "x64") throw new Error("This rig needs an x86-64 machine");
    const libc = await find();
    const bun = await patchedBun(libc);
    await proveLoaded(bun, libc);
    onLine(`Running on ${libc.name} ${libc.version}, mapped from ${libc.library}`);
    const command = [
      bun,
      "test",
      "--timeout=30000",
      ...flags,
      ...(files.length > 0 ? files : ["test/suite"]),
    ];
    // serialport's loader takes any machine but Alpine for a glibc one, unless LIBC says otherwise.
    const env = { PATH: `${dirname(bun)}:${process.env.PATH}`, LIBC: libc.name };
    return runHere(command, { minutes: 8, env, onLine });
  };
}

process.chdir(ROOT);
await main({
  glibc: on(newGlibc),
  musl: on(() => musl("sid")),
  "old-musl": on(() => musl(DEBIAN_12)),
});
