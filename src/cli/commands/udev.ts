import { printable, show } from "../../base/text.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG, UsageError } from "../command.js";
import { rulesFor } from "../generate/udev-rules.js";
import { print, printJson, warn } from "../output/print.js";
import { isPath, readProfiles, targetNamed, targetsOf } from "../target/find.js";
import { explainEmptyFile } from "../target/hints.js";

/** It must sort after 60-serial.rules and Raspberry Pi's 99-com.rules, whose results the rules use. */
const RULES_FILE = "/etc/udev/rules.d/99-serial-profiles.rules";

const PREAMBLE = `# Made by \`bun-termios udev\`. Save it as ${RULES_FILE},
# then run: sudo udevadm control --reload && sudo udevadm trigger --subsystem-match=tty`;

export const command = defineCommand({
  operands: "[PROFILE...]",
  about:
    "Prints udev rules that give each profile's port a stable link in\n" +
    "/dev/serial/by-profile, set its group, and keep ModemManager away from it.\n" +
    "It installs nothing and opens no port.",
  flags: {
    group: { short: "g", value: "NAME", help: "The group that may use the ports (dialout)" },
    ...CONFIG_FLAG,
    ...JSON_FLAG,
  },
  examples: [
    [`bun-termios udev | sudo tee ${RULES_FILE}`, "Install rules for every profile"],
    ["bun-termios udev gps --group uucp", "One profile, on Arch Linux"],
  ],
  async run({ group = "dialout", config, json }, words) {
    if (!/^\w[\w.-]*$/.test(group))
      throw new UsageError(`--group takes a group's name or number, such as dialout, not ${show(group)}.`);
    if (words.some(isPath))
      throw new UsageError(
        "udev takes profile names. Name a profile file with --config, or write one with `bun-termios init`.",
      );
    const profiles = await readProfiles(config);
    for (const word of words) await targetNamed(word, profiles);
    // Made from all, so that a link has the same name whichever profiles are asked for.
    const all = await rulesFor(targetsOf(profiles), group);
    const rules = all.filter(({ profile }) => words.length === 0 || words.includes(profile));
    if (rules.length === 0) warn(explainEmptyFile(profiles));
    for (const { profile, notes } of rules) for (const note of notes) warn(`${printable(profile)}: ${note}`);
    if (json) printJson(rules);
    else {
      // The quotes keep a final backslash from joining the comment to the rule.
      const sections = rules.flatMap(({ profile, rule }) =>
        rule ? `# Profile ${show(profile)}\n${rule}` : [],
      );
      print([PREAMBLE, ...sections].join("\n\n"));
    }
    return 0;
  },
});
