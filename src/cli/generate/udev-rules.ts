// Rules for udev from profiles. Nothing in a profile can become more than the text of one value.
import { lstatSync } from "node:fs";
import { normalize } from "node:path";
import { printable } from "../../base/text.js";
import { type Device, resolveDevice, TermiosError } from "../../index.js";
import type { Target } from "../target/find.js";

/** In a folder of their own, a profile called `console` or `sda` cannot hide a device of that name. */
const LINK_FOLDER = "serial/by-profile";
const LONGEST_NAME_BYTES = 200;

/** The rule for one profile, or only the reason why there is none. */
export interface ProfileRule {
  readonly profile: string;
  readonly link?: string;
  readonly rule?: string;
  readonly notes: readonly string[];
}

interface Match {
  /** Empty if udev cannot find the port. */
  readonly keys: readonly string[];
  readonly note?: string | undefined;
}

export async function rulesFor(targets: readonly Target[], group: string): Promise<ProfileRule[]> {
  const names = linkNames(targets.map(({ profile = "" }) => profile));
  const rules: ProfileRule[] = [];
  for (const { profile = "", device: given, multiple } of targets) {
    const devices = [given].flat();
    // udev puts the kernel's name for %k, so each of several ports has a link of its own.
    const link = `${LINK_FOLDER}/${names.get(profile)}${multiple ? "/%k" : ""}`;
    const texts: string[] = [];
    const notes = new Set<string>();
    for (const [index, device] of devices.entries()) {
      const { keys, note } = await matchFor(device, multiple);
      const subject = devices.length > 1 ? `Device ${index + 1} of its list: ` : "";
      if (note !== undefined) notes.add(printable(subject + note));
      // Of the ports that claim a link, the one with the highest priority gets it.
      const priority =
        devices.length > 1 && !multiple ? [`OPTIONS+="link_priority=${devices.length - index}"`] : [];
      if (keys.length > 0)
        texts.push(ruleText(device, keys, [`SYMLINK+="${link}"`, ...priority, `GROUP="${group}"`]));
    }
    const found = texts.length > 0 && { link: `/dev/${link}`, rule: texts.join("\n") };
    rules.push({ profile, ...found, notes: [...notes] });
  }
  return rules;
}

function ruleText(device: Device, keys: readonly string[], actions: readonly string[]): string {
  // With an interface named, the other ports may be those of a modem that ModemManager should run.
  const wholeAdapter = typeof device === "object" && !("uart" in device) && device.interface === undefined;
  const lines = [
    ['ACTION!="remove"', 'SUBSYSTEM=="tty"', ...keys],
    [...actions, 'MODE="0660"'],
    ['ENV{ID_MM_PORT_IGNORE}="1"', ...(wholeAdapter ? ['ENV{ID_MM_DEVICE_IGNORE}="1"'] : [])],
  ];
  return lines.map((line) => line.join(", ")).join(", \\\n  ");
}

/** A name that udev takes as it is stays as it is. The others get `_` for each odd character, and a number if need be. */
function linkNames(profiles: readonly string[]): Map<string, string> {
  const cleaned = (name: string): string => {
    const characters = [...name.replace(/[^\p{L}\p{M}\p{N}#+\-.:=@_]|^\./gu, "_")];
    while (Buffer.byteLength(characters.join("")) > LONGEST_NAME_BYTES) characters.pop();
    return characters.join("") || "_";
  };
  const taken = new Set(profiles.filter((name) => cleaned(name) === name));
  return new Map(
    profiles.map((profile) => {
      let name = cleaned(profile);
      if (name !== profile) for (let n = 2; taken.has(name); n++) name = `${cleaned(profile)}-${n}`;
      taken.add(name);
      return [profile, name];
    }),
  );
}

async function matchFor(device: Device, multiple: boolean): Promise<Match> {
  if (typeof device === "string") return matchPath(device);
  const found = await resolveDevice(device).catch((error: unknown) => {
    if (error instanceof TermiosError) return error;
    throw error;
  });
  if ("uart" in device) {
    if (typeof found === "string") return { keys: equals("KERNEL", found.slice(found.lastIndexOf("/") + 1)) };
    return { keys: [], note: `It has no rule, as only the board can tell a UART's name. ${found.message}` };
  }
  const [vendor, product] = "usb" in device ? device.usb.toLowerCase().split(":") : [];
  const serial = "usb" in device ? device.serial?.trim() : undefined;
  if (serial?.includes("\0"))
    return { keys: [], note: "It has no rule, as no serial number can hold a NUL." };
  const keys = [
    ...(vendor ? [`ATTRS{idVendor}=="${vendor}"`, `ATTRS{idProduct}=="${product}"`] : []),
    ...(serial === undefined ? [] : equals("ATTRS{serial}", serial)),
    // KERNELS would also match all that is behind a hub in that socket.
    ...(device.location === undefined ? [] : [`DEVPATH=="*/${device.location}:*"`]),
    // All the ATTRS of a rule must match one parent, and the interface is another than the adapter.
    ...(device.interface === undefined
      ? []
      : [`ENV{ID_USB_INTERFACE_NUM}=="${device.interface.toString(16).padStart(2, "0")}"`]),
  ];
  if (multiple) return { keys };
  if (typeof found !== "string" && found.code === "ERR_AMBIGUOUS_DEVICE")
    return { keys, note: `Its link will lead to any one of several ports. ${found.message}` };
  const isLoose = serial === undefined && device.location === undefined;
  return {
    keys,
    note: isLoose
      ? "It matches every adapter of this model. Add a serial or a location to match one."
      : undefined,
  };
}

function matchPath(path: string): Match {
  const name = /^\/dev\/(?!pts\/)(.+)$/s.exec(normalize(path))?.[1];
  if (name === undefined) return { keys: [], note: `It has no rule, as udev does not manage ${path}.` };
  if (name.startsWith(`${LINK_FOLDER}/`))
    return {
      keys: [],
      note: `It has no rule, as ${path} is a link that these rules make. Give it a selector.`,
    };
  const isNode =
    /^(?:tty|rfcomm|gsmtty)\w*\d$/.test(name) &&
    !lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  const note = /^tty(?:USB|ACM)\d+$/.test(name)
    ? `${path} is whichever adapter came first, and so is its link. \`bun-termios init -\` shows a selector that is stable.`
    : undefined;
  return { keys: equals(isNode ? "KERNEL" : "SYMLINK", name), note };
}

/** The conditions under which a key is exactly this text. To udev, a value is a list of glob patterns. */
function equals(key: string, text: string): string[] {
  const pattern = text.replace(/[*?[\\]/g, (character) => (character === "\\" ? "[\\\\]" : `[${character}]`));
  // Nothing escapes `|`, but it is the only character that is in both of these sets.
  const patterns = text.includes("|")
    ? ["[{-}]", "[!{}]"].map((set) => pattern.replaceAll("|", set))
    : [pattern];
  return patterns.map((each) => `${key}==${quoted(each)}`);
}

/** Only the form `e"..."`, which came with systemd 247, can spell a control character. */
function quoted(text: string): string {
  if (printable(text) === text) return `"${text.replaceAll('"', '\\"')}"`;
  const bytes = Buffer.from(text).toString("latin1");
  return `e"${bytes.replace(/[^ -~]|["\\]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, "0")}`)}"`;
}
