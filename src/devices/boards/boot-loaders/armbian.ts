// armbianEnv.txt, which a boot script reads into U-Boot's variables. Orange Pi's images and DietPi have copies of it.
import { either } from "../../../base/text.js";
import { names, readLines, readText, rooted, status } from "../../system/files.js";
import { placeOf, suggestOverlay, type TypedLine, typedLines } from "../typed-line.js";
import type { BootLoader, Fault, OverlayRequest } from "./types.js";

const FILES = ["armbianEnv.txt", "orangepiEnv.txt", "dietpiEnv.txt"];
/** Whatever is meant as a list of overlays, also one that was appended to a line without an end. */
const LIST = /^(?:\s*|[^#]*?(?=(?:user_)?overlays=))(\w*overlays?)(\s*\+?[=:]|\s)(.*)$/is;

export function armbian(): BootLoader | undefined {
  const file = FILES.map((name) => rooted(`/boot/${name}`)).find((path) => status(path)?.isFile());
  return file === undefined ? undefined : new Armbian(file);
}

class Armbian implements BootLoader {
  readonly allOrNothing = true;
  readonly #file: string;
  readonly #lines: readonly TypedLine[];
  readonly #script = rooted("/boot/boot.cmd");
  readonly #prefix: string;
  readonly #shipped: ReadonlyMap<string, string>;
  readonly #own = overlaysIn([rooted("/boot/overlay-user")]);

  constructor(file: string) {
    this.#file = file;
    this.#lines = typedLines(file);
    this.#prefix = this.#setting("overlay_prefix")?.text.replace(/^.*?=/s, "") ?? "";
    const trees = rooted("/boot/dtb");
    const vendors = names(trees).filter((name) => !name.endsWith(".dtb"));
    this.#shipped = overlaysIn(
      [".", ...vendors].map((vendor) => `${trees}/${vendor}/overlay`.replace("/./", "/")),
    );
  }

  installed(): ReadonlyMap<string, string> {
    const start = `${this.#prefix}-`;
    const own = [...this.#shipped].filter(([name]) => name.startsWith(start));
    return new Map(own.map(([name, file]) => [name.slice(start.length), file]));
  }

  requests(): OverlayRequest[] {
    return this.#lines.flatMap((line) => {
      const [, key, , list = ""] = LIST.exec(line.text) ?? [];
      if (key === undefined) return [];
      const words = list.replace(/#.*/s, "").split(/[ \t]+/);
      return words.flatMap((word) => {
        const meant = word.split(/[,;"'\r]/).filter(Boolean);
        return meant.map((name) => this.#request(line, key, word, name));
      });
    });
  }

  howToLoad(overlay: string): string {
    return `Add ${overlay} to the \`overlays=\` line of ${this.#file} and reboot.`;
  }

  howToFree(tty: string): string | undefined {
    const argument = `console=${tty}`;
    const extra = this.#setting("extraargs");
    if (extra?.text.includes(argument)) return `Remove \`${argument}\` from ${placeOf(extra)} and reboot.`;
    // The scripts for Allwinner chips keep the serial console whatever is chosen.
    const always = readLines(this.#script).some(
      (line) => line.includes('"display"') && line.includes(argument),
    );
    return always
      ? `Remove \`${argument}\` from ${this.#script}, compile that as its last line says, and reboot.`
      : `Set \`console=display\` in ${this.#file} and reboot.`;
  }

  /** The last line that sets a variable. */
  #setting(key: string): TypedLine | undefined {
    return this.#lines.findLast(({ text }) => text.trimStart().startsWith(`${key}=`));
  }

  #request(line: TypedLine, key: string, word: string, name: string): OverlayRequest {
    const bare = name.replace(/^.*\/|\.dtbo?$/g, "");
    const loaded = key === "user_overlays" ? this.#own.get(name) : this.#shippedAs(name);
    const overlay = loaded ?? this.#shippedAs(bare) ?? this.#shipped.get(bare) ?? this.#own.get(bare);
    const fault = this.#lineFault(line, key, word, name) ?? (loaded ? undefined : this.#nameFault(key, bare));
    return { ...line, name, overlay, fault };
  }

  #shippedAs(name: string): string | undefined {
    // Some scripts try the name without the prefix too.
    const whole = /overlay\/\$\{overlay_file\}\.dtbo/.test(readText(this.#script) ?? "");
    return this.#shipped.get(`${this.#prefix}-${name}`) ?? (whole ? this.#shipped.get(name) : undefined);
  }

  #lineFault(line: TypedLine, key: string, word: string, name: string): Fault | undefined {
    const right = /^user/i.test(key) ? "user_overlays" : "overlays";
    const fix = `Keep one \`${right}=\` line, with the names separated by spaces, and reboot.`;
    const last = this.#setting(right);
    if (!line.text.trimStart().startsWith(`${right}=`))
      return { cause: `the line must begin with exactly \`${right}=\``, fix };
    if (last && last !== line) return { cause: `the \`${right}=\` at ${placeOf(last)} replaces it`, fix };
    if (word.endsWith("\r") || this.#prefix.endsWith("\r")) {
      const cause = "the file has Windows line ends, which become a part of the names";
      return { cause, fix: "Save it with Unix line ends and reboot." };
    }
    if (word === name) return undefined;
    return {
      cause: /["']/.test(word) ? "quotes become a part of the names" : "only a space separates two names",
      fix,
    };
  }

  #nameFault(key: string, bare: string): Fault {
    const write = (right: string): string => `Write \`${right}\` and reboot.`;
    const user = key === "user_overlays";
    const usable = user ? this.#own : this.installed();
    const unprefixed = bare.replace(`${this.#prefix}-`, "");
    if (usable.has(bare)) return { cause: "a name has no folder and no `.dtbo`", fix: write(bare) };
    if (!user && usable.has(unprefixed))
      return {
        cause: `the boot script puts \`${this.#prefix}-\` before each name itself`,
        fix: write(unprefixed),
      };
    if ((user ? this.installed() : this.#own).has(bare)) {
      const fix = `Move it to the \`${user ? "overlays" : "user_overlays"}=\` line and reboot.`;
      return { cause: `it is ${user ? "one of the kernel's overlays" : "in the folder overlay-user"}`, fix };
    }
    const prefixes = [...this.#shipped.keys()].flatMap((file) =>
      file.endsWith(`-${bare}`) ? [`\`overlay_prefix=${file.slice(0, -bare.length - 1)}\``] : [],
    );
    const variants = [...usable.keys()].filter((other) => other.startsWith(`${bare}-`));
    const cause = `there is no file ${user ? "" : `${this.#prefix}-`}${bare}.dtbo`;
    if (variants.length > 0)
      return { cause, fix: `Write ${either(variants.map((one) => `\`${one}\``))} and reboot.` };
    if (!user && prefixes.length > 0 && ![...usable.keys()].some((other) => other.includes("uart")))
      return { cause, fix: `Set ${either(prefixes)}, whichever names this board's chip, and reboot.` };
    return { cause, fix: `Correct the name.${suggestOverlay(bare, usable.keys())}` };
  }
}

function overlaysIn(directories: readonly string[]): Map<string, string> {
  return new Map(
    directories.flatMap((directory) =>
      names(directory)
        .filter((name) => name.endsWith(".dtbo"))
        .sort()
        .map((name) => [name.slice(0, -".dtbo".length), `${directory}/${name}`] as const),
    ),
  );
}
