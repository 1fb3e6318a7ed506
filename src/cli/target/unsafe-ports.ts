// Ports that a command must not send to.
import { fstatSync, readFileSync } from "node:fs";
import { isatty } from "node:tty";
import { printable } from "../../base/text.js";
import { TermiosError } from "../../index.js";
import { portAt } from "../describe/ports.js";
import { identityOf, type Target } from "./find.js";
import { pathOf } from "./present.js";

/** This is easy to do when logged in on the serial console, and each key would then loop for ever. */
export async function refuseOwnTerminal(action: string, { device }: Target): Promise<void> {
  const path = await pathOf(device);
  if (path === undefined) return;
  if (!isTerminalAt([0, 1], path) && (identityOf(path) ?? "") !== identityOf("/dev/tty")) return;
  const message = `Cannot ${action} ${path}: it is the terminal that this command runs on. Log in another way, such as by ssh.`;
  throw new TermiosError("EBUSY", printable(message), { path });
}

/** What is sent to the console comes back as typing, to a login prompt or the kernel's SysRq. */
export async function refuseSystemPort(action: string, { device }: Target): Promise<void> {
  const path = await pathOf(device);
  const identity = path && identityOf(path);
  if (!path || !identity) return;
  const port = await portAt(path);
  const isConsole = port?.console || identity === identityOf("/dev/console");
  if (!isConsole && !port?.uart?.bluetooth) return;
  const use = isConsole ? "is the kernel's console" : "serves the Bluetooth chip";
  const message = `Cannot ${action} ${path}: it ${use}. \`bun-termios doctor\` tells how to free it.`;
  throw new TermiosError("EBUSY", printable(message), { path });
}

/** When its output is a terminal, Bun puts back the settings of all its own terminals at exit. */
export async function refuseIfUndoneAtExit({ device }: Target): Promise<void> {
  const path = await pathOf(device);
  if (path === undefined || !isatty(1) || !isTerminalAt([0, 1, 2], path)) return;
  const message = `${path} is this command's own terminal, and Bun puts its old settings back at exit. Run it from another terminal, or add \`| cat\`.`;
  throw new TermiosError("EBUSY", printable(message), { path });
}

function isTerminalAt(descriptors: readonly number[], path: string): boolean {
  const wanted = behindAlias(identityOf(path));
  return descriptors.some((fd) => isatty(fd) && behindAlias(`device ${fstatSync(fd).rdev}`) === wanted);
}

/** /dev/tty and /dev/console have device numbers of their own, but stand for another terminal. */
function behindAlias(identity: string | undefined): string | undefined {
  if (identity === undefined) return undefined;
  try {
    if (identity === identityOf("/dev/tty")) {
      // The name of the process comes first, in brackets, and may hold spaces.
      const status = readFileSync("/proc/self/stat", "latin1");
      const [_state, _parent, _group, _session, terminal] = status
        .slice(status.lastIndexOf(")") + 2)
        .split(" ");
      return `device ${terminal}`;
    }
    if (identity !== identityOf("/dev/console")) return identity;
    const name = readFileSync("/sys/class/tty/console/active", "utf8").trim().split(" ").at(-1);
    return identityOf(`/dev/${name}`) ?? identity;
  } catch {
    return identity;
  }
}
