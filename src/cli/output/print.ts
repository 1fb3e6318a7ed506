import { fstatSync } from "node:fs";
import { constants } from "node:os";
import { isatty } from "node:tty";
import { tcgetwinsize } from "../../termios/index.js";
import type { Exit } from "../command.js";
import { WriteQueue } from "./write-queue.js";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
/** What JSON leaves as it is, though a terminal would act on it. */
const UNSAFE_IN_JSON = /[\x7f-\x9f\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;
/** How long a stalled reader may hold up the end after a signal. */
const LAST_WRITE_MS = 1000;
/** A serial console does not know its size. */
const USUAL_COLUMNS = 80;

export type Style = keyof typeof STYLES;
export type Paint = (style: Style, text: string) => string;

class Stream extends WriteQueue {
  readonly isTerminal: boolean;
  readonly paint: Paint;
  readonly #fd: number;

  constructor(fd: number) {
    super(fd);
    this.#fd = fd;
    this.isTerminal = isatty(fd);
    const coloured = this.isTerminal && !process.env.NO_COLOR && process.env.TERM !== "dumb";
    this.paint = (style, text) => (coloured && text !== "" ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text);
  }

  get columns(): number {
    return (isatty(this.#fd) && tcgetwinsize(this.#fd).columns) || USUAL_COLUMNS;
  }
}

export const stdout: Stream = new Stream(1);
/** One queue if both go to one place, so that they keep their order. */
export const stderr: Stream = sameFile(1, 2) ? stdout : new Stream(2);

export function print(text: string): Promise<void> {
  return stdout.write(`${text}\n`);
}

export function printJson(value: unknown, spaces = 2): Promise<void> {
  return print(toJson(value, spaces));
}

export function toJson(value: unknown, spaces = 0): string {
  return JSON.stringify(value, undefined, spaces).replace(
    UNSAFE_IN_JSON,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function complain(message: string): void {
  stderr.write(`${stderr.paint("red", "error:")} ${message}\n`);
}

export function warn(message: string): void {
  stderr.write(`${stderr.paint("yellow", "warning:")} ${message}\n`);
}

/** Flushes the output, and ends the process. */
export async function finish(exit: Exit): Promise<never> {
  // A process warning is delivered on the next tick, which a quick command would exit before.
  await new Promise((resolve) => process.nextTick(resolve));
  const flushed = Promise.all([stdout.flushed(), stderr.flushed()]);
  if (typeof exit === "string") {
    await Promise.race([flushed, Bun.sleep(LAST_WRITE_MS)]);
    // A shell leaves its loop, and systemd sees a clean stop, only if the signal ended the process.
    if (exit !== "SIGQUIT") process.kill(process.pid, exit);
    process.exit(128 + constants.signals[exit]);
  }
  await flushed;
  // A reader that closes early, such as `head`, is no failure.
  if (stdout.error === undefined || stdout.error.code === "EPIPE") process.exit(exit);
  complain(`Cannot write to standard output: ${stdout.error.message}.`);
  await stderr.flushed();
  process.exit(1);
}

function sameFile(first: number, second: number): boolean {
  const [a, b] = [fstatSync(first), fstatSync(second)];
  return a.dev === b.dev && a.ino === b.ino;
}
