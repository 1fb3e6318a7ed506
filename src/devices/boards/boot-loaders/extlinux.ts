// extlinux.conf, the boot menu that U-Boot and a Jetson's loader read.
import { basename, dirname } from "../../system/builtins.js";
import { names, rooted, status } from "../../system/files.js";
import { placeOf, suggestOverlay, type TypedLine, typedLines } from "../typed-line.js";
import type { BootLoader, Fault, OverlayRequest } from "./types.js";

const OVERLAY_FOLDERS = ["/boot/dtbo", "/boot/overlays", "/boot/dtb/overlays", "/boot/dtbs/overlays"];
/** Debian's u-boot-update writes the menu from this. */
const SOURCE = "/etc/default/u-boot";

interface Statement extends TypedLine {
  /** In lower case. */
  readonly key: string;
  readonly value: string;
  /** The name of the menu entry that it is in. */
  readonly label: string | undefined;
}

export function extlinux(compatible: readonly string[]): BootLoader | undefined {
  const file = rooted("/boot/extlinux/extlinux.conf");
  const jetson = compatible.some((name) => /^nvidia,tegra(194|2[3-9]\d)/.test(name));
  return status(file)?.isFile() ? new Extlinux(file, jetson) : undefined;
}

class Extlinux implements BootLoader {
  readonly allOrNothing = false;
  readonly #file: string;
  /** A recent Jetson has no U-Boot. Its loader has a keyword of its own, and separates the files with commas. */
  readonly #jetson: boolean;
  readonly #keyword: string;
  readonly #statements: Statement[] = [];
  /** The entry that boots if nobody picks one. */
  readonly #chosen: string | undefined;
  readonly #generated: boolean;

  constructor(file: string, jetson: boolean) {
    this.#file = file;
    this.#jetson = jetson;
    this.#keyword = jetson ? "OVERLAYS" : "fdtoverlays";
    const lines = typedLines(file);
    let label: string | undefined;
    let chosen: string | undefined;
    for (const line of lines) {
      const [, word, value = ""] = /^\s*([\w-]+=?)\s*(.*?)\s*$/s.exec(line.text) ?? [];
      const key = word?.toLowerCase();
      if (key === "label") label = value;
      if (key === "default") chosen = value;
      if (key === "menu" && /^default$/i.test(value)) chosen = label;
      if (key) this.#statements.push({ ...line, key, value, label });
    }
    const labels = this.#statements.filter(({ key }) => key === "label").map(({ value }) => value);
    this.#chosen = labels.find((name) => name === chosen) ?? labels[0];
    this.#generated = lines.some(({ text }) => /^#.*u-boot-update/.test(text));
  }

  installed(): ReadonlyMap<string, string> {
    const files = OVERLAY_FOLDERS.flatMap((folder) =>
      names(rooted(folder))
        .filter((name) => /\.dtbo(\.disabled)?$/.test(name))
        .sort()
        .map((name) => `${folder}/${name}`),
    );
    return new Map(files.map((file) => [file.replace(/\.disabled$/, ""), rooted(file)]));
  }

  requests(): OverlayRequest[] {
    const all = this.#statements
      .filter(({ key }) => key.includes("overlay"))
      .flatMap((statement) =>
        statement.value
          .split(/[\s,"']+/)
          .filter(Boolean)
          .map((name) => ({ statement, name })),
      );
    // A rescue entry repeats the overlays of the usual one.
    const chosen = new Set(
      all.flatMap(({ statement, name }) => (statement.label === this.#chosen ? [name] : [])),
    );
    const inMenu = all
      .filter(({ statement, name }) => statement.label === this.#chosen || !chosen.has(name))
      .map(({ statement, name }) => {
        const overlay = this.#find(name);
        const fault = this.#lineFault(statement) ?? (overlay ? undefined : this.#fileFault(name));
        return { ...statement, name, overlay, fault };
      });
    return [...inMenu, ...this.#notYetInMenu(new Set(all.map(({ name }) => basename(name))))];
  }

  howToLoad(overlay: string): string {
    if (!this.#generated)
      return `Add ${overlay} to the \`${this.#keyword}\` line of the entry that boots in ${this.#file}, and reboot.`;
    const update = "run `sudo u-boot-update` and reboot.";
    const list = this.#sourceList();
    if (list?.names.length)
      return `Add ${overlay}, without its folder, to the list at ${placeOf(list.line)}, ${update}`;
    // With no list, that program takes every overlay in its folder.
    return `See that ${overlay} is in /boot/dtbo, with no \`.disabled\` after its name, then ${update}`;
  }

  howToFree(tty: string): string | undefined {
    const line = this.#inChosen("append")[0];
    const argument = line?.value.split(/\s+/).find((word) => word.split(",")[0] === `console=${tty}`);
    if (!line || !argument) return undefined;
    return this.#generated
      ? `Remove \`${argument}\` from /etc/kernel/cmdline or ${SOURCE}, whichever has it, run \`sudo u-boot-update\` and reboot.`
      : `Remove \`${argument}\` from ${placeOf(line)} and reboot.`;
  }

  #inChosen(...keys: string[]): Statement[] {
    return this.#statements.filter(({ key, label }) => label === this.#chosen && keys.includes(key));
  }

  /** A path begins at the root of the menu's partition, which is / or /boot, or else at the menu's folder. */
  #find(name: string): string | undefined {
    const places = name.startsWith("/")
      ? [rooted(name), rooted(`/boot${name}`)]
      : [`${dirname(this.#file)}/${name}`];
    return places.find((path) => status(path)?.isFile());
  }

  #lineFault(statement: Statement): Fault | undefined {
    const keywords = this.#jetson ? ["overlays"] : ["fdtoverlays", "devicetree-overlay"];
    const fix = `Keep one \`${this.#keyword}\` line under \`label ${this.#chosen}\`, with the files separated by ${this.#jetson ? "commas" : "spaces"}, and reboot.`;
    const [first] = this.#inChosen(...keywords);
    if (!keywords.includes(statement.key) || statement.value.startsWith("="))
      return { cause: `this boot loader's keyword is \`${this.#keyword}\`, with no \`=\``, fix };
    if (statement.label !== this.#chosen)
      return { cause: `it is not in the entry that boots, ${this.#chosen}`, fix };
    if (!this.#jetson && first && first !== statement)
      return { cause: `only the first such line of an entry counts, which is ${placeOf(first)}`, fix };
    if (!this.#jetson && /[,"']/.test(statement.value))
      return { cause: "commas and quotes become a part of the files' names", fix };
    if (this.#inChosen("fdt", "fdtdir", "devicetree", "devicetreedir").length > 0) return undefined;
    return {
      cause: "the entry has no `fdt` line, and overlays may be applied only to a tree that the entry loads",
      fix: "Name the board's .dtb file on an `fdt` line in that entry, and reboot.",
    };
  }

  #fileFault(name: string): Fault {
    if (this.#find(`${name}.disabled`))
      return {
        cause: "its file has been renamed to end in `.disabled`",
        fix: "Take that ending off, and reboot.",
      };
    const paths = new Map([...this.installed().keys()].map((path) => [basename(path), path]));
    const meant = paths.get(basename(name)) ?? paths.get(`${basename(name)}.dtbo`);
    const hint = meant ? ` Did you mean ${meant}?` : suggestOverlay(basename(name), paths.keys());
    return { cause: "there is no such file", fix: `Give its whole path.${hint}` };
  }

  #sourceList(): { readonly line: TypedLine; readonly names: readonly string[] } | undefined {
    const line = typedLines(rooted(SOURCE)).findLast(({ text }) => text.startsWith("U_BOOT_FDT_OVERLAYS="));
    return line && { line, names: line.text.replace(/^\w+=|#.*/gs, "").match(/[^\s"']+/g) ?? [] };
  }

  #notYetInMenu(inMenu: ReadonlySet<string>): OverlayRequest[] {
    const list = this.#sourceList();
    if (list === undefined) return [];
    const fault = {
      cause: `${this.#file} does not have it`,
      fix: "Run `sudo u-boot-update` and reboot. It takes bare file names, and leaves out those that are not in `U_BOOT_FDT_OVERLAYS_DIR`.",
    };
    const missing = list.names.filter((name) => !inMenu.has(basename(name)));
    return missing.map((name) => ({ ...list.line, name, overlay: this.#find(`/boot/dtbo/${name}`), fault }));
  }
}
