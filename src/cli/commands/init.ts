import { existsSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { printable, show } from "../../base/text.js";
import { detectBoard, listPorts, TermiosError } from "../../index.js";
import { oneFile } from "../arguments.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG, UsageError } from "../command.js";
import { fileError } from "../failure.js";
import { starterFile } from "../generate/starter-profiles.js";
import { print, printJson, stdout } from "../output/print.js";
import { count } from "../output/table.js";

const DEFAULT_FILE = "ports.toml";
const OTHER_FORMATS = ["yaml", "yml", "json", "jsonc", "json5"];

export const command = defineCommand({
  operands: "[FILE]",
  about:
    "Writes a commented profile file, ports.toml by default, with a profile for each\n" +
    "port that is there. It never overwrites a file, and opens no port.",
  flags: { config: { ...CONFIG_FLAG.config, help: "The same as FILE" }, ...JSON_FLAG },
  examples: [
    ["bun-termios init", "Start ports.toml here"],
    ["bun-termios init -", "Print it, to copy a new adapter's profile from"],
  ],
  async run({ config, json }, [named]) {
    const file = oneFile(named, config) ?? DEFAULT_FILE;
    if (file === "-" && json) throw new UsageError("Standard output cannot take both the file and --json.");
    if (file !== "-" && !/\.toml$/i.test(file))
      throw new UsageError(`init writes TOML, so the name must end in .toml, which ${show(file)} does not.`);
    const { text, names } = await starterFile(await listPorts(), await detectBoard());
    if (file === "-") {
      stdout.write(text);
      return 0;
    }
    create(file, text);
    if (json) printJson({ file, profiles: names });
    else if (names.length === 0)
      print(`Wrote ${printable(file)} with only an example, as no port is free to use.`);
    else {
      print(`Wrote ${printable(file)} with ${count(names.length, "profile")}: ${names.join(", ")}`);
      const where = file === DEFAULT_FILE ? "" : ` --config ${printable(file)}`;
      print(`Put in each device's mode, then try: bun-termios monitor${where} ${names[0]}`);
    }
    return 0;
  },
});

function create(path: string, text: string): void {
  // With two such files in one folder, no command would know which to read.
  const others =
    basename(path) === DEFAULT_FILE ? OTHER_FORMATS.map((end) => path.replace(/toml$/, end)) : [];
  const existing = others.find((other) => existsSync(other));
  if (existing !== undefined) throw exists(existing);
  try {
    writeFileSync(path, text, { flag: "wx" });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw fileError("write", path, error);
    throw exists(path);
  }
}

function exists(path: string): TermiosError {
  const message = `${path} exists, and init never replaces a file. \`bun-termios init -\` prints what it would write.`;
  return new TermiosError("EEXIST", printable(message), { path });
}
