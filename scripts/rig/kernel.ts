// Debian's arm64 kernel package: the image, its modules and its device trees.
import { existsSync } from "node:fs";
import { mkdir, readdir, symlink } from "node:fs/promises";
import { join } from "node:path";
import { cached, DEBIAN_13, debianRoot, output } from "./fetch.js";

/** Debian installs depmod and modprobe outside an ordinary user's PATH. */
export const MODPROBE = Bun.which("modprobe") ?? "/sbin/modprobe";

interface Kernel {
  version: string;
  image: string;
  modules: string;
  /** A folder with files such as `broadcom/bcm2837-rpi-3-b.dtb`. */
  deviceTrees: string;
}

export interface KernelChoice {
  /** The default is Debian 13, or the suite that RIG_KERNEL names, such as sid. */
  suite?: string;
  flavour?: "arm64" | "arm64-16k";
}

export async function kernelPackage(choice: KernelChoice = {}): Promise<Kernel> {
  const { suite = process.env.RIG_KERNEL || DEBIAN_13, flavour = "arm64" } = choice;
  const root = await debianRoot({
    arch: "arm64",
    suite,
    packages: [`linux-image-${flavour}`],
    withDependencies: true,
  });
  // Each suite has moved something.
  const find = (...paths: string[]): string => {
    const found = paths.map((path) => join(root, path)).find(existsSync);
    if (!found) throw new Error(`The kernel package of ${suite} has none of ${paths.join(", ")}`);
    return found;
  };
  const versions = find("usr/lib/modules", "lib/modules");
  const [version = ""] = await readdir(versions);
  return {
    version,
    image: find(`boot/vmlinuz-${version}`, `usr/lib/modules/${version}/vmlinuz`),
    modules: join(versions, version),
    deviceTrees: find(`usr/lib/modules/${version}/dtb`, `usr/lib/linux-image-${version}`),
  };
}

/** The files of these modules and of all that they need, in the order to load them. */
export async function modulesInOrder({ version, modules }: Kernel, names: string[]): Promise<string[]> {
  const indexed = await cached("module-index", modules, async (directory) => {
    const links = join(directory, "lib/modules", version);
    await mkdir(links, { recursive: true });
    for (const name of ["kernel", "modules.builtin", "modules.builtin.modinfo", "modules.order"]) {
      await symlink(join(modules, name), join(links, name));
    }
    await output([MODPROBE.replace(/modprobe$/, "depmod"), "--basedir", directory, version]);
  });
  const where = ["--dirname", indexed, "--set-version", version, "--config", "/dev/null"];
  const plan = await output([MODPROBE, ...where, "--show-depends", "--all", ...names]);
  return [...new Set(plan.match(/(?<=^insmod ).*\.ko(\.xz)?/gm))];
}
