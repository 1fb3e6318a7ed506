import { printable } from "../../base/text.js";
import { type Problem, TermiosError } from "../../index.js";
import { oneFile } from "../arguments.js";
import { CONFIG_FLAG, defineCommand, JSON_FLAG } from "../command.js";
import { complain, print, printJson, stdout } from "../output/print.js";
import { count } from "../output/table.js";
import { readProfiles } from "../target/find.js";

export const command = defineCommand({
  operands: "[FILE]",
  about:
    "Checks a profile file and all that it includes, and lists every problem with its\nplace. It needs no devices, so it can run in CI.",
  flags: { ...CONFIG_FLAG, ...JSON_FLAG },
  examples: [
    ["bun-termios check", "The file that the other commands would find"],
    ["bun-termios check deploy/ports.yaml", "Another file"],
  ],
  async run({ config, json }, [operand]) {
    const named = oneFile(operand, config);
    try {
      const { file = "", files, names, warnings, isEnabled } = await readProfiles(named);
      const disabled = names.filter((name) => !isEnabled(name));
      const labels = names.map((name) => (isEnabled(name) ? name : `${name} (disabled)`));
      const listed = names.length === 0 ? "" : `: ${labels.join(", ")}`;
      const warned = warnings.length === 0 ? "" : `${count(warnings.length, "warning")} and `;
      if (json) printJson({ file, files, ok: true, profiles: names, disabled, problems: [], warnings });
      else {
        if (files.length > 1) for (const each of files) print(`Read ${printable(each)}`);
        for (const warning of warnings)
          print(describeProblem(warning, file, `${stdout.paint("yellow", "warning:")} `));
        print(printable(`${file} is valid, with ${warned}${count(names.length, "profile")}${listed}`));
      }
      return 0;
    } catch (error) {
      if (!(error instanceof TermiosError) || error.problems === undefined) throw error;
      const { problems, path: file = problems[0]?.file ?? named ?? "" } = error;
      if (json) printJson({ file, ok: false, profiles: [], problems, moreProblems: error.moreProblems });
      else print(problems.map((problem) => describeProblem(problem, file)).join("\n"));
      complain(
        `${printable(file)} has ${error.moreProblems ? "more than " : ""}${count(problems.length, "problem")}.`,
      );
      return 1;
    }
  },
});

/** As compilers write it, so that editors and CI logs link to the place. */
function describeProblem({ file, line, key, message }: Problem, checked: string, kind = ""): string {
  const place = `${printable(file ?? checked)}${line === undefined ? "" : `:${line}`}:`;
  return `${stdout.paint("bold", place)} ${kind}${key === "" ? "" : `${key}: `}${message}`;
}
