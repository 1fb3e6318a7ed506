// What a guest boots: Debian's arm64 kernel, and a root file system of concatenated cpio archives.
import { existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { copyFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { BUN_VERSION, cached, debianRoot, npmPackage, output } from "./fetch.js";
import { kernelPackage, modulesInOrder } from "./kernel.js";
import type { Machine } from "./machines.js";
import { muslLibraries } from "./musl.js";

export const ROOT = join(import.meta.dir, "../..");

const GUEST_BUN = "/usr/local/bin/bun";
const USERLAND = ["base-passwd", "busybox-static", "coreutils", "dash", "libstdc++6", "python3"];
/** Installed for the host's CPU, large, and of no use to a test. */
const HOST_ONLY = /^node_modules\/(@biomejs|@typescript|typescript|@types|bun-types|\.cache)\//;

/** Files for the guest: the path there, and the path here. */
export type Files = Record<string, string>;

export async function arm64Bun(): Promise<string> {
  return join(await npmPackage("@oven/bun-linux-aarch64", BUN_VERSION), "bin/bun");
}

/** Bun's musl build, with the libraries that Debian's `musl` package lacks. */
async function muslBun(): Promise<Files> {
  const bun = join(await npmPackage("@oven/bun-linux-aarch64-musl", BUN_VERSION), "bin/bun");
  const folder = await muslLibraries("arm64", bun);
  const libraries = readdirSync(folder).map((name) => [
    `/usr/lib/aarch64-linux-musl/${name}`,
    join(folder, name),
  ]);
  return { [GUEST_BUN]: bun, ...Object.fromEntries(libraries) };
}

/** Bun, and the work tree as it is now with its node_modules, at /work. */
export async function bunAndProject({ packages }: Machine): Promise<Files> {
  const tracked = await output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], ROOT);
  const installed = await output(["find", "node_modules", "-type", "f", "-print0"], ROOT);
  const paths = `${tracked}${installed}`
    .split("\0")
    .filter((path) => path && !HOST_ONLY.test(path) && existsSync(join(ROOT, path)));
  return {
    ...(packages?.includes("musl") ? await muslBun() : { [GUEST_BUN]: await arm64Bun() }),
    ...Object.fromEntries(paths.map((path) => [`/work/${path}`, join(ROOT, path)])),
  };
}

/** Builds an image in `directory` that runs a shell command, and returns QEMU's arguments for it. */
export async function buildImage(machine: Machine, files: Files, command: string, directory: string) {
  const [kernel, userland] = await Promise.all([
    kernelPackage(machine.kernel),
    userlandArchive(machine.packages),
  ]);
  const modules = (await modulesInOrder(kernel, machine.modules)).map((module, index) => [
    `/rig/modules/${String(index).padStart(2, "0")}-${basename(module)}`,
    module,
  ]);
  const [script, stage, initrd] = [
    join(directory, "command"),
    join(directory, "stage"),
    join(directory, "initrd"),
  ];
  await Bun.write(script, command);
  const own: Files = {
    ...Object.fromEntries(modules),
    "/rig/command": script,
    "/init": join(import.meta.dir, "init.sh"),
  };
  // Links, which cpio follows, spare each boot a copy of Bun and of thousands of files.
  for (const [there, here] of Object.entries({ ...files, ...own })) {
    mkdirSync(dirname(join(stage, there)), { recursive: true });
    symlinkSync(resolve(here), join(stage, there));
  }
  await copyFile(userland, initrd);
  await appendArchive(stage, initrd, "--dereference");

  const qemu = ["-kernel", kernel.image, "-initrd", initrd];
  // Without ramfs, the root would be limited to half of what is left of a Pi's 1 GB.
  // KASLR forces page table isolation on, which makes an emulated system call several times slower.
  qemu.push("-append", `${machine.kernelArguments} quiet rootfstype=ramfs panic=-1 nokaslr mitigations=off`);

  if (machine.deviceTree) {
    const tree = join(directory, "board.dtb");
    await copyFile(join(kernel.deviceTrees, machine.deviceTree.name), tree);
    for (const node of machine.deviceTree.without) await output(["fdtput", "--remove", tree, node]);
    qemu.push("-dtb", tree);
  }
  return qemu;
}

/** The folder of the kernel package's device trees, such as `broadcom/bcm2837-rpi-3-b.dtb`. */
export async function deviceTrees(): Promise<string> {
  return (await kernelPackage()).deviceTrees;
}

async function userlandArchive(extra: string[] = []): Promise<string> {
  const root = await debianRoot({ arch: "arm64", packages: [...USERLAND, ...extra], withDependencies: true });
  const entry = await cached("userland", root, (directory) => appendArchive(root, join(directory, "cpio")));
  return join(entry, "cpio");
}

async function appendArchive(directory: string, destination: string, ...flags: string[]): Promise<void> {
  const list = "find . -path ./usr/share/locale -prune -o -print0";
  const pack = 'cpio --quiet -0 -o -H newc -R 0:0 --io-size=65536 "$@" >>"$0"';
  await output(["sh", "-c", `${list} | ${pack}`, destination, ...flags], directory);
}
