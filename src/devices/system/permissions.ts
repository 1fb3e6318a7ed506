import type { Stats } from "node:fs";
import { show } from "../../base/text.js";
import { fs } from "./builtins.js";
import { attempt, readLines, rooted } from "./files.js";

const { accessSync, constants } = fs;
const GROUP_READ_WRITE = constants.S_IRGRP | constants.S_IWGRP;
// Only such names go into a command that someone may paste.
const PLAIN_NAME = /^\w[\w.-]*$/;

interface Credentials {
  readonly uid: number;
  readonly groups: readonly number[];
}

export function mayOpen(path: string): boolean {
  return attempt(() => accessSync(path, constants.R_OK | constants.W_OK) ?? true) ?? false;
}

/** Why a user may not open a node, and what to do about it. */
export function explainDenial(
  node: Pick<Stats, "uid" | "gid" | "mode">,
  { uid, groups }: Credentials = ownCredentials(),
): { readonly reason: string; readonly fix: string } {
  const [group = String(node.gid), , , members = ""] = account("/etc/group", node.gid);
  const [user, , , primaryGroup] = account("/etc/passwd", uid);
  const who = `user ${user === undefined ? uid : show(user)}`;
  const mode = (node.mode & 0o777).toString(8).padStart(4, "0");

  if ((node.mode & GROUP_READ_WRITE) !== GROUP_READ_WRITE || node.gid === 0) {
    const owner = account("/etc/passwd", node.uid)[0] ?? node.uid;
    return {
      reason: `It belongs to ${owner}:${group} with mode ${mode}, which gives ${who} no access.`,
      fix:
        group === "tty"
          ? "A login prompt or session sets a terminal up that way: stop the one on this port."
          : 'Give it a group of its own by a udev or mdev rule (GROUP="dialout", MODE="0660"), and join that group.',
    };
  }
  if (groups.includes(node.gid)) {
    return {
      reason: `This process is in its group, ${group}, so something else forbids it.`,
      fix: "Check the mode of the node and its directories, and any sandbox: a container, a systemd unit, AppArmor or SELinux.",
    };
  }
  if (user !== undefined && (members.split(",").includes(user) || Number(primaryGroup) === node.gid)) {
    return {
      reason: `It belongs to group ${group}, which ${who} has joined but this process does not have yet.`,
      fix: "Log in again, or restart the service.",
    };
  }
  const groupWord = PLAIN_NAME.test(group) ? group : node.gid;
  const userWord = user !== undefined && PLAIN_NAME.test(user) ? user : '"$USER"';
  return {
    reason: `It belongs to group ${group}, and ${who} is not a member.`,
    fix: `Run \`sudo usermod -aG ${groupWord} ${userWord}\` and log in again.`,
  };
}

function ownCredentials(): Credentials {
  return {
    uid: process.geteuid?.() ?? 0,
    groups: [process.getegid?.() ?? 0, ...(process.getgroups?.() ?? [])],
  };
}

/** The fields of the line for this id, which both files have in third place. */
function account(file: string, id: number): string[] {
  const lines = readLines(rooted(file)).map((line) => line.split(":"));
  return lines.find((fields) => fields[2] === String(id)) ?? [];
}
