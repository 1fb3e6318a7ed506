// What Bun's musl build needs beside musl itself.
import { copyFile } from "node:fs/promises";
import { join } from "node:path";
import { cached, debianRoot, output, requirePrograms } from "./fetch.js";

const STAND_INS = join(import.meta.dir, "musl-stand-ins.c");
const TARGETS = {
  x64: { arch: "amd64", cpu: "x86_64", gcc: "gcc" },
  arm64: { arch: "arm64", cpu: "aarch64", gcc: "gcc-aarch64-linux-gnu" },
};

/**
 * A folder with libstdc++ and libgcc for musl, which Debian does not have. The parts that Bun uses, and
 * serialport's addon in the adapter's tests, are linked from those for glibc.
 */
export async function muslLibraries(platform: keyof typeof TARGETS, bun: string): Promise<string> {
  const { arch, cpu, gcc } = TARGETS[platform];
  const users = [bun, ...new Bun.Glob(`node_modules/**/linux-${platform}/*.musl.node`).scanSync()].sort();
  return cached("musl-libraries", [users, await Bun.file(STAND_INS).text()], async (directory) => {
    const compiler = `${cpu}-linux-gnu-gcc`;
    requirePrograms({ [compiler]: gcc, nm: "binutils" });
    const major = (await output([compiler, "-dumpversion"])).trim();
    const packages = ["musl", "musl-dev", "libgcc-s1", `libgcc-${major}-dev`, `libstdc++-${major}-dev`];
    const root = await debianRoot({ arch, packages });
    const find = async (name: string): Promise<string> =>
      (await output(["find", root, "-type", "f", "-name", name, "-print", "-quit"])).trim();
    const undefinedSymbols = await output(["nm", "--dynamic", "--undefined-only", ...users]);
    const wanted = undefinedSymbols.match(/\b(_Z|__cxa_|__once_|__dynamic_cast|__gxx_)\w*/g) ?? [];
    await copyFile(await find("libgcc_s.so.1"), join(directory, "libgcc_s.so.1"));
    await output([
      ...[compiler, "-shared", "-fPIC", "-o", join(directory, "libstdc++.so.6"), STAND_INS],
      ...["-nostdinc", "-isystem", join(root, `usr/include/${cpu}-linux-musl`)],
      ...["-nodefaultlibs", `-B${join(root, `usr/lib/${cpu}-linux-musl`)}`],
      ...wanted.map((symbol) => `-Wl,-u,${symbol}`),
      ...(await Promise.all(["libstdc++.a", "libgcc_eh.a", "libgcc.a"].map(find))),
    ]);
  });
}
