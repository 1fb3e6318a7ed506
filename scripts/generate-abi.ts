// Writes src/abi/tables and src/termios/constants.ts from the C headers. With --check, fails if they differ.
import { factor } from "./abi/factor.js";
import { type Measured, measure } from "./abi/measure.js";
import { TARGETS } from "./abi/targets.js";
import { DISCIPLINE_NAMES, KERNEL_TERMIOS_NAMES, TERMIOS_NAMES } from "./abi/termios-names.js";
import { emit } from "./emit.js";

const HEADER = "// Generated from the C headers by scripts/generate-abi.ts. Do not edit.";

const tables = new Map<string, Measured>();
for (const target of TARGETS) tables.set(`${target.arch}-${target.libc}`, await measure(target));

const { source, differences } = factor(tables);
await emit("src/abi/tables/shared.ts", sharedTable());
await emit("src/abi/tables/index.ts", targetTables());
await emit("src/termios/constants.ts", publicConstants([...tables.values()][0] ?? {}));

function sharedTable(): string {
  const paths = Object.keys([...differences.values()][0] ?? {});
  return `${HEADER}
/** The numbers on which the targets disagree. */
export interface Differences {
${paths.map((path) => `readonly "${path}": number;`).join("\n")}
}

export const tableWith = (own: Differences) => (${source});`;
}

function targetTables(): string {
  const entries = [...differences].map(
    ([name, own]) => `"${name}": (): Table => tableWith(${JSON.stringify(own)}),`,
  );
  return `${HEADER}
import { tableWith } from "./shared.js";

export type Table = ReturnType<typeof tableWith>;

export const tables = {
${entries.join("\n")}
};`;
}

function publicConstants(table: Measured): string {
  const groups = Object.entries({
    ...TERMIOS_NAMES,
    kernelTermios: KERNEL_TERMIOS_NAMES,
    disciplines: DISCIPLINE_NAMES,
  });
  const flags = groups.flatMap(([group, names]) =>
    Object.entries(names).map(
      ([name, doc]) => `/** ${doc} */\nexport const ${name}: number = abi.${group}.${name};`,
    ),
  );
  const speeds = Object.keys(table.speedCodes ?? {}).map((name) => {
    const doc =
      name === "B0" ? "Hang up; as an input speed, follow the output." : `${name.slice(1)} bits a second.`;
    return `/** ${doc} */\nexport const ${name}: number = ${name.slice(1)};`;
  });
  const aliases = [
    "/** The manual page's name for VSWTC. */\nexport const VSWTCH: number = VSWTC;",
    "/** An old name for B19200. */\nexport const EXTA: number = B19200;",
    "/** An old name for B38400. */\nexport const EXTB: number = B38400;",
  ];
  return [HEADER, 'import { abi } from "../sys/target.js";\n', ...flags, ...speeds, ...aliases].join("\n");
}
