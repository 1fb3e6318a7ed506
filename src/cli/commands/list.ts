import { either, printable } from "../../base/text.js";
import { type Board, detectBoard, listPorts, type PortInfo, watchPorts } from "../../index.js";
import { CONFIG_FLAG, defineCommand, type Exit, JSON_FLAG } from "../command.js";
import { describePort, describeUart } from "../describe/ports.js";
import { describeFailure } from "../failure.js";
import { print, printJson, stderr, stdout, warn } from "../output/print.js";
import { indent, table } from "../output/table.js";
import { findProfiles, identityOf, isNamed, type Target, targetsOf } from "../target/find.js";
import { eachPort, pathOf } from "../target/present.js";

type Listed = PortInfo & { readonly profiles: readonly string[] };

const COLUMNS: Record<string, (port: Listed) => string> = {
  PORT: ({ path }) => path,
  DRIVER: ({ driver }) => driver,
  "USB ID": ({ usb }) => usb?.id ?? "",
  SERIAL: ({ usb }) => usb?.serial ?? "",
  SOCKET: ({ usb }) => usb?.location ?? "",
  PROFILE: ({ profiles }) => profiles.join(","),
  DESCRIPTION: describePort,
};

export const command = defineCommand({
  operands: "",
  about:
    "Lists the serial ports with their drivers, USB identities, pins and profiles.\nIt opens none of them.",
  flags: {
    watch: { short: "w", help: "Go on to report ports as they come and go" },
    ...CONFIG_FLAG,
    ...JSON_FLAG,
  },
  examples: [
    ["bun-termios list --watch", "Plug an adapter in, and see which port it is"],
    ["bun-termios list --json | jq -r '.[].path'", "Only the paths"],
  ],
  async run({ watch, config, json }) {
    const targets = await knownTargets(config);
    if (watch) return follow(targets, json === true);
    const ports = await Promise.all((await listPorts()).map((port) => withProfiles(port, targets)));
    if (json) printJson(ports);
    else {
      if (ports.length > 0) print(tableOf(ports));
      else stderr.write("No serial ports. `bun-termios doctor` looks for the reason.\n");
      await printBoard();
    }
    return 0;
  },
});

/** A broken file that nobody asked for must not hide the ports. */
async function knownTargets(config: string | undefined): Promise<Target[]> {
  try {
    const profiles = await findProfiles(config);
    return profiles ? targetsOf(profiles) : [];
  } catch (error) {
    if (isNamed(config)) throw error;
    warn(describeFailure(error));
    return [];
  }
}

async function withProfiles(port: PortInfo, targets: readonly Target[]): Promise<Listed> {
  const identity = identityOf(port.path);
  const profiles: string[] = [];
  for (const { device, profile } of await eachPort(targets)) {
    const path = await pathOf(device);
    if (identity && path && profile && identityOf(path) === identity) profiles.push(profile);
  }
  return { ...port, profiles };
}

function tableOf(ports: readonly Listed[]): string {
  const columns = Object.entries(COLUMNS).filter(([, cell]) => ports.some((port) => cell(port) !== ""));
  return table([
    columns.map(([heading]) => stdout.paint("bold", heading)),
    ...ports.map((port) => columns.map(([, cell]) => printable(cell(port)) || "-")),
  ]);
}

/** The port that someone looks for in vain is often a UART that is off. */
async function printBoard(): Promise<void> {
  const board = await detectBoard();
  if (board === undefined) return;
  const rows = board.known ? uartsThatAreOff(board) : uartsOfTree(board);
  if (rows.length === 0) return;
  const title = `${printable(board.model)} has ${board.known ? "more UARTs, each for a line in config.txt" : "these UARTs"}:`;
  stderr.write(`\n${stderr.paint("dim", `${title}\n${indent(table(rows))}`)}\n`);
}

function uartsThatAreOff({ uarts }: Board): string[][] {
  return uarts.flatMap((uart) =>
    uart.configLine === undefined || uart.path !== undefined ? [] : [[describeUart(uart), uart.configLine]],
  );
}

/** Nothing, if the device tree adds nothing to the table of ports. */
function uartsOfTree(board: Board): string[][] {
  const uarts = [...board.uarts, ...board.unnumberedUarts];
  if (uarts.every(({ path, socPins }) => path && !socPins)) return [];
  return uarts.map((uart) => {
    const idle = uart.enabled ? "on, but no port" : "off";
    const use = uart.path ?? (uart.bluetooth ? "Bluetooth" : (uart.attached ?? idle));
    return [
      "number" in uart ? `UART ${uart.number}` : uart.name,
      uart.console ? `${use}, kernel console` : use,
      uart.socPins?.join(" ") ?? "",
      uart.overlays ? `overlay ${either(uart.overlays)}` : "",
    ].map(printable);
  });
}

async function follow(targets: readonly Target[], json: boolean): Promise<Exit> {
  using watcher = watchPorts({ existing: true });
  stdout.failed.then(() => watcher.close());
  if (!json) stderr.write(`${stderr.paint("dim", "Watching for ports. Ctrl-C ends it.")}\n`);
  // A port that has left matches no selector any more.
  const seen = new Map<string, readonly string[]>();
  for await (const { type, port: found } of watcher) {
    const port =
      type === "add"
        ? await withProfiles(found, targets)
        : { ...found, profiles: seen.get(found.path) ?? [] };
    seen.set(port.path, port.profiles);
    if (json) await printJson({ type, port }, 0);
    else {
      const cells = Object.values(COLUMNS).map((cell) => printable(cell(port)));
      const mark = type === "add" ? stdout.paint("green", "+") : stdout.paint("red", "-");
      await print(`${new Date().toTimeString().slice(0, 8)} ${mark} ${cells.filter(Boolean).join("  ")}`);
    }
  }
  return 0;
}
