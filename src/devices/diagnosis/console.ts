// The system's own use of a port: kernel messages and a login prompt.

import { bootLoaders } from "../boards/boot-loaders/index.js";
import { dirname } from "../system/builtins.js";
import { linkTarget, readLines, readStrings, readText, rooted } from "../system/files.js";
import { deviceNumber } from "../system/nodes.js";
import { describeProcesses, type Process, statusFields } from "../system/processes.js";
import { ttyAt, type UsableTty } from "../system/sysfs.js";
import type { Finding } from "../types.js";
import { lastSetting } from "./config-txt/read.js";
import type { Machine } from "./machine.js";
import { NVGETTY, nvgettyTakes } from "./nvgetty.js";

const LOGIN_PROGRAM = /getty$|^login$/;

export function* checkConsole(tty: UsableTty, machine: Machine): Iterable<Finding> {
  if (!tty.console) return;
  const { board } = machine;
  const loader = board && !board.soc ? bootLoaders(board.root)[0] : undefined;
  yield {
    code: "kernel-console",
    severity: "warning",
    path: tty.path,
    message: `${tty.path} is a kernel console, so boot and kernel messages are sent to whatever is attached.`,
    fix: loader?.howToFree(tty.name) ?? `Remove ${consoleArgument(tty, machine)} and reboot.`,
  };
}

/** The argument as it is written where it can be changed: a Pi's firmware rewrites `serial0` on the way. */
function consoleArgument(tty: UsableTty, machine: Machine): string {
  const find = (file: string, portNames: readonly string[]): string | undefined =>
    readText(file)
      ?.split(/\s+/)
      .find((word) => portNames.includes(/^console=([^,]+)/.exec(word)?.[1] ?? ""));
  if (machine.board && machine.config) {
    const [prefix = ""] = readStrings(`${machine.board.root}/chosen/os_prefix`);
    const name = lastSetting(machine.config, "cmdline")?.value ?? "cmdline.txt";
    const file = `${dirname(machine.config.files[0] ?? "")}/${prefix}${name}`;
    const argument = find(file, [tty.name]) ?? find(file, ["serial0", "serial1"]);
    if (argument) return `\`${argument}\` from ${file}`;
  }
  const argument = find(rooted("/proc/cmdline"), [tty.name]);
  if (argument) return `\`${argument}\` from the kernel command line in the boot loader's settings`;
  return "it as the console, by naming another on the kernel command line (`console=tty1`),";
}

/** The login programs on a port. Only root can see their descriptors, but anyone can see their terminal and arguments. */
export function loginsOn(tty: UsableTty, { processes }: Machine, holders: readonly Process[]): Process[] {
  return processes.filter(({ pid, name }) => {
    if (!LOGIN_PROGRAM.test(name)) return false;
    const terminal = deviceNumber(Number(statusFields(pid)?.[4]));
    const named = readStrings(rooted(`/proc/${pid}/cmdline`)).some(
      (word) => word.replace("/dev/", "") === tty.name,
    );
    return terminal === tty.number || named || holders.some((holder) => holder.pid === pid);
  });
}

export function* checkLogin(
  tty: UsableTty,
  machine: Machine,
  logins: readonly Process[],
  wanted: boolean,
): Iterable<Finding> {
  const unit = `serial-getty@${tty.name}.service`;
  const masked = linkTarget(rooted(`/etc/systemd/system/${unit}`)) === "/dev/null";
  const enabled =
    !masked && linkTarget(rooted(`/etc/systemd/system/getty.target.wants/${unit}`)) !== undefined;
  const inittab = rooted("/etc/inittab");
  const line = readLines(inittab).findIndex(
    (text) => /^[^#]*getty/.test(text) && text.split(/[\s:]+/).some((word) => isNameOf(tty, word, machine)),
  );
  const nvgetty = nvgettyTakes(tty, logins, machine);
  if (logins.length === 0 && !enabled && !nvgetty && line < 0) return;
  // Masked, not disabled: systemd starts one on every kernel console by itself. NVIDIA's unit cannot be masked.
  const commands = [
    nvgetty && `\`sudo systemctl disable --now ${NVGETTY}\``,
    (!nvgetty || enabled || tty.console) && `\`sudo systemctl mask --now ${unit}\``,
  ];
  const state =
    logins.length > 0
      ? `runs on ${tty.path}: ${describeProcesses(logins)}`
      : `is set to start on ${tty.path}`;
  yield {
    code: "login-prompt",
    severity: wanted && logins.length > 0 ? "error" : "warning",
    path: tty.path,
    message: `A login prompt ${state}. It takes input, answers it and changes the settings.`,
    fix:
      line < 0
        ? `Run ${commands.filter(Boolean).join(" and ")}.`
        : `Remove the getty line for it from ${inittab} and reboot.`,
  };
}

function isNameOf(tty: UsableTty, word: string, { ttys }: Machine): boolean {
  const name = /^(?:\/dev\/)?(\w+)$/.exec(word)?.[1];
  if (name === "console") return tty.console;
  return name !== undefined && ttyAt(rooted(`/dev/${name}`), ttys) === tty;
}
