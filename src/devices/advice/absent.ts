import { nearest } from "../../base/text.js";
import { isAvailable, missingNodeRemedy, obstacle, unnumberedRemedy } from "../boards/remedies.js";
import type { Survey, Uart } from "../boards/survey.js";
import { basename } from "../system/builtins.js";
import { isUsable, type Tty } from "../system/sysfs.js";
import { explainBrokenLink } from "./containers.js";
import { inventory } from "./inventory.js";

/** The drivers of a chip's own UARTs, which number their ttys by the `serialN` aliases. */
const ONBOARD_NAME = /^(tty(?:S|AMA|AML|THS|mxc|LP|MSM|PS|SAC|SC))(\d+)$/;
const USUAL_NAME = /^tty(?:USB|ACM|AMA|S)\d+$/;

/** The number in a name that one of this board's UARTs could have, if the board is no Raspberry Pi. */
export function onboardNumberIn(path: string, board: Survey | undefined): number | undefined {
  const [, family = "", digits] = ONBOARD_NAME.exec(basename(path)) ?? [];
  if (!board || board.soc || digits === undefined) return undefined;
  const present = board.uarts.flatMap(({ tty }) => tty?.name.replace(/\d+$/, "") ?? []);
  // A Jetson's console is a ttyS or a ttyTCU, beside its ttyTHS.
  const fits =
    present.includes(family) ||
    (family === "ttyTHS"
      ? board.compatible.some((name) => name.startsWith("nvidia,"))
      : present.length === 0);
  return fits && board.uarts.length > 0 ? Number(digits) : undefined;
}

/** The UART that someone who types this name has in mind. */
export function uartMeantBy(path: string, board: Survey | undefined): Uart | undefined {
  if (!board?.soc) {
    const number = onboardNumberIn(path, board);
    return board?.uarts.find((uart) => uart.info.number === number && !isAvailable(uart));
  }
  const name = basename(path);
  // Guides for earlier models say ttyS0 for the header, and a Pi 5 has no such port.
  const header =
    name === "serial0" || (name === "ttyS0" && !board.uarts.some(({ info }) => info.kind === "mini"));
  return board.uarts.find(({ info }) => {
    if (header) return info.header;
    return name === (info.kind === "mini" ? "ttyS0" : `ttyAMA${info.number}`);
  });
}

/** What to say about a path that leads nowhere. */
export function explainAbsence(path: string, ttys: readonly Tty[], board: Survey | undefined): string {
  if (/^[\w.-]+:\d+$/.test(path))
    return `For a port on the network, write tcp://${path} or rfc2217://${path}.`;
  if (/^(~|\$\{?HOME\}?)\//.test(path))
    return "Only a shell expands the home folder here. Give the whole path.";
  const name = basename(path);
  if (ttys.some((tty) => tty.name === name && !tty.phantom && tty.path === undefined)) {
    return `The kernel has ${name}, but /dev has no node for it. ${missingNodeRemedy(name)}`;
  }
  const uart = uartMeantBy(path, board);
  if (uart && !isAvailable(uart)) {
    const { reason, fix } = obstacle(uart);
    return `UART ${uart.info.number}${uart.info.header ? ", on header pins 8 and 10," : ""} ${reason}. ${fix}`;
  }
  if (uart) {
    const selector = uart.info.header ? '"header"' : uart.info.number;
    return `On this system that UART is ${uart.tty?.path}; \`{ uart: ${selector} }\` finds it under any name.${uart.tty?.console ? " It is the kernel's console now, so free it first." : ""}`;
  }
  const link = explainBrokenLink(path, ttys);
  if (link !== undefined) return link;
  const number = onboardNumberIn(path, board);
  if (board && number !== undefined && !board.uarts.some(({ info }) => info.number === number)) {
    return `${unnumberedRemedy(number, board, ttys)} ${inventory(ttys)}`;
  }
  // Another number or another usual name is another device, not a typo. And a stray write to the console is typed at a login.
  const numberIn = (text: string): string => text.replace(/\D/g, "");
  const alike = new Map(
    ttys
      .filter(isUsable)
      .filter((tty) => !tty.console && numberIn(tty.name) === numberIn(name))
      .map((tty) => [tty.name, tty.path]),
  );
  const meant = USUAL_NAME.test(name) ? undefined : nearest(name, alike.keys());
  return `${inventory(ttys)}${meant ? ` Did you mean ${alike.get(meant)}?` : ""}`;
}
