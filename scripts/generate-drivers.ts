// Writes the tables of docs/drivers.md from the table of drivers. The prose round them is written by hand.
import { join } from "node:path";
import type { Driver, Flow } from "../src/devices/drivers/driver.js";
import { DRIVERS, OTHER_UART, UNKNOWN } from "../src/devices/drivers/table.js";
import { emit } from "./emit.js";

const PAGE = "docs/drivers.md";
const ALL = [...DRIVERS, OTHER_UART, UNKNOWN];

type Columns = Record<string, (driver: Driver) => string>;

const FLOWS: Record<Flow, string> = {
  works: "yes",
  output: "output only",
  device: "unverified",
  unknown: "unverified",
  ignored: "refused",
};

const SETTINGS: Columns = {
  Rate: ({ rate, wire }) => {
    if (typeof rate === "function") return "calculated";
    return wire === "none" ? "no effect" : { reported: "read back", unknown: "unverified" }[rate];
  },
  Frame: ({ frame, wire, doubts }) => {
    if (doubts?.parity) return `${Object.keys(doubts.parity).join(" and ")} parity unverified`;
    if (wire === "none") return "no effect";
    return { reported: "read back", "8N1": "unverified unless 8N1", unknown: "unverified" }[frame];
  },
  "RTS/CTS": ({ hardwareFlow, doubts }) => FLOWS[doubts?.flowControl?.hardware ? "unknown" : hardwareFlow],
  "XON/XOFF": ({ softwareFlow, doubts }) => FLOWS[doubts?.flowControl?.software ? "unknown" : softwareFlow],
  "Also refused": ({ lacks }) => lacks.join(", "),
};

const BYTES: Columns = {
  "Damaged bytes": ({ damage, wire }) =>
    wire === "none"
      ? "none"
      : {
          marked: "marked",
          perhaps: "some chips",
          counted: "counted",
          inserted: "an extra 0",
          unseen: "unseen",
        }[damage],
  "Overruns in the chip": ({ overruns, wire, damage }) => {
    if (wire === "none") return "none";
    if (overruns === "unseen") return "unseen";
    return damage === "perhaps" ? "some chips" : "counted";
  },
  "Unread input": ({ unread }) =>
    ({ kept: "kernel", "kept by flow control": "buffer or flow control", lost: "buffer" })[unread],
  "End of output": ({ drains }) => (drains ? "reported" : "timed"),
};

function nameList(): string {
  const lines = DRIVERS.map(({ title, names, ttys }) => {
    const all = [...names, ...ttys.map((name) => `${name}*`)];
    return `- ${title}: ${all.map((name) => `\`${name}\``).join(", ")}\n`;
  });
  return lines.join("");
}

/** Drivers that behave alike share a row. */
function table(columns: Columns): string {
  const cell = (driver: Driver, describe: Columns[string]): string => {
    const [now, later] = [describe(driver), describe({ ...driver, ...driver.since?.changes })];
    const withDma = describe({ ...driver, ...driver.withDma });
    if (withDma !== now) return `${now}; with DMA, ${withDma}`;
    return now === later ? now : `${now}; from Linux ${driver.since?.linux}, ${later}`;
  };
  const alike = Map.groupBy(ALL, (driver) =>
    Object.values(columns)
      .map((column) => cell(driver, column))
      .join(" | "),
  );
  const rows = [
    ["Hardware", ...Object.keys(columns)],
    ["", ...Object.keys(columns)].map(() => "---"),
    ...[...alike].map(([cells, drivers]) => [drivers.map(({ title }) => title).join("<br>"), cells]),
  ];
  return rows.map((row) => `| ${row.join(" | ")} |\n`).join("");
}

let page = await Bun.file(join(import.meta.dir, "..", PAGE)).text();
for (const [name, text] of Object.entries({
  settings: table(SETTINGS),
  bytes: table(BYTES),
  names: nameList(),
})) {
  const place = new RegExp(`(<!-- generated: ${name} -->\n).*?(<!-- end -->)`, "s");
  if (!place.test(page)) throw new Error(`${PAGE} has no place for the table of ${name}.`);
  page = page.replace(place, (_, start, end) => `${start}\n${text}\n${end}`);
}
await emit(PAGE, page);
