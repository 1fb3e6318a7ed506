import { invalidOptions, LONGEST_TIMER } from "../base/arguments.js";
import { portError, type TermiosError } from "../base/error.js";
import { filePathOf } from "../base/file-path.js";
import { show, showBytes } from "../base/text.js";
import { checkWait, pause, timedOut, type WaitOptions, withDeadline } from "../base/waiting.js";
import { warn } from "../base/warn.js";
import { rules } from "../port/for-testing.js";
import { CLOCAL, OCRNL, ONLCR, OPOST, type Termios, tcgetattr } from "../termios/index.js";
import type { FarEnd } from "./far-end.js";
import { type Entry, invalidRecording, readRecording } from "./recording.js";

/** The options of `replay`. The `timeout` covers all of it. */
export interface ReplayOptions extends WaitOptions {
  /** The profile name or the path of the port to play, if the recording has several. */
  readonly port?: string | undefined;
  /** If the port was opened several times, which of them to play, counted from 1. By default, all in order. */
  readonly opening?: number | undefined;
  /** What the gaps are divided by, 1 by default. `Infinity` leaves them out, which joins frames that end in silence. */
  readonly speed?: number | undefined;
}

const ACTION = "replay a recording";
/** A pty does not show that its port has been closed and opened again, so the program gets this long for it. */
const REOPEN_MS = 500;

export async function replay(far: FarEnd, source: string | URL, options: ReplayOptions): Promise<void> {
  checkWait(ACTION, options, ["port", "opening", "speed"]);
  const { port, opening, speed = 1 } = options;
  const refuse = (key: string, value: unknown, allowed: string): Error =>
    invalidOptions(ACTION, { key, message: `${show(value)} is not allowed; use ${allowed}.` });
  const file = filePathOf(source);
  if (file === undefined) throw refuse("file", source, "a path or a file URL");
  if (typeof speed !== "number" || !(speed > 0)) throw refuse("speed", speed, "a number above 0");
  const openings = await readRecording(file, port);
  if (opening !== undefined && !(Number.isInteger(opening) && openings[opening - 1]))
    throw refuse("opening", opening, `1 to ${openings.length}`);
  const entries = opening === undefined ? openings.flat() : (openings[opening - 1] as Entry[]);
  checkPlayable(file, entries);
  const player = new Player(far, file, speed);
  const late = (): Error => timedOut("replay", file, options.timeout, player.progress);
  return withDeadline(options, late, (signal) => player.play(entries, signal));
}

function checkPlayable(file: string, entries: Entry[]): void {
  const secret = entries.find(({ type, secret }) => type === "received" && secret);
  if (secret) {
    const advice = `Replace "secret":${secret.secret} with what to play, such as "text":"OK\\r\\n".`;
    throw invalidRecording(file, `what the device sent here was secret. ${advice}`, secret.line);
  }
  const traffic = entries.filter(({ type }) => type === "sent" || type === "received");
  if (traffic.some(({ line }, index) => line < (traffic[index - 1]?.line ?? 0)))
    throw invalidRecording(
      file,
      "several devices had this name at once. Choose one by its path, or by `opening`.",
    );
  const lineError = entries.find(({ type }) => type === "lineerror");
  if (lineError)
    warn(
      `${file}:${lineError.line}: a pty cannot make line errors, so they are not replayed.`,
      "ERR_UNSUPPORTED",
    );
}

class Player {
  /** What it is waiting for. */
  progress = "";
  readonly #far: FarEnd;
  readonly #file: string;
  readonly #speed: number;

  constructor(far: FarEnd, file: string, speed: number) {
    this.#far = far;
    this.#file = file;
    this.#speed = speed;
  }

  async play(entries: Entry[], signal: AbortSignal): Promise<void> {
    const far = this.#far;
    const lastSent = entries.at(-1)?.type === "close" ? entries.findLastIndex(isSent) : entries.length;
    let previous: Entry | undefined;
    let unplugged = false;
    for (const [index, entry] of entries.entries()) {
      const { type, line } = entry;
      const gap = previous?.port === entry.port ? (entry.elapsed - previous.elapsed) / this.#speed : 0;
      this.progress = `It had reached line ${line}.`;
      if (type === "sent") await this.#expect(entry, signal);
      else if (type === "received") {
        await sleep(gap, signal);
        if (index > lastSent && far.reader.input.length > 0)
          throw await this.#mismatch(entry, [], "nothing more");
        await far.write(entry.bytes, { signal });
        // Chunks that waited in the kernel together would be read as one.
        this.progress = `Line ${line} waits for the program to read.`;
        await until(() => !far.requireConnection().hasUnread(), signal);
      } else if (type === "open") {
        const next = entries.find((later, at) => at > index && (isSent(later) || later.type === "received"));
        await sleep(unplugged || !previous || !next || isSent(next) ? gap : REOPEN_MS, signal);
        if (unplugged) far.replug();
        unplugged = false;
        this.progress = `Line ${line} waits for the program to open the port.`;
        await until(() => isSetUp(this.#termios()), signal);
      } else if (type === "error" && entry.code === "ERR_DISCONNECTED" && !unplugged) {
        await sleep(gap, signal);
        far.unplug();
        unplugged = true;
      } else continue;
      previous = entry;
    }
  }

  #termios(): Termios {
    return tcgetattr(this.#far.requireConnection().pty.slave);
  }

  /** The program's chunks need not be those of the recording. Any bytes stand for secret ones. */
  async #expect(entry: Entry, signal: AbortSignal): Promise<void> {
    const { secret, line } = entry;
    let { bytes } = entry;
    const expected = (): string => (secret ? `${secret} secret bytes` : showBytes(bytes));
    for (let count = 0; count < (secret ?? bytes.length); ) {
      this.progress = `Line ${line} waits for the program to send ${expected()}, of which ${count} bytes have come.`;
      const maxLength = (secret ?? bytes.length) - count;
      const chunk = await this.#far.reader.read(rules.chunkRule({ maxLength }), { signal });
      // Only now are the settings sure to be those that it was sent with.
      if (count === 0) bytes = asSent(bytes, this.#termios());
      if (!secret && Buffer.compare(chunk, bytes.subarray(count, count + chunk.length)) !== 0)
        throw await this.#mismatch({ ...entry, bytes }, [bytes.subarray(0, count), chunk], expected());
      count += chunk.length;
    }
  }

  async #mismatch({ line, bytes }: Entry, taken: Uint8Array[], expected: string): Promise<TermiosError> {
    const rest = await this.#far.reader.read(rules.chunkRule({}), { timeout: 0 }).catch(() => Buffer.of());
    const partial = new Uint8Array(Buffer.concat([...taken, rest]));
    const at = partial.findIndex((byte, index) => byte !== bytes[index]);
    const where = taken.length > 0 ? ` They differ from byte ${at + 1} on.` : "";
    const message = `Cannot replay ${this.#file}:${line}: the program sent ${showBytes(partial)}, but the recording has ${expected}.${where}`;
    return portError("ERR_REPLAY_MISMATCH", this.#file, message, { partial });
  }
}

/** A new pty has 38400 baud and lacks CLOCAL, which a port sets unless it is told not to. */
function isSetUp({ cflag, ospeed }: Termios): boolean {
  return (cflag & CLOCAL) !== 0 || ospeed !== 38_400;
}

/** A recording has what the program wrote, before the kernel translated its line ends. */
function asSent(bytes: Uint8Array, { oflag }: Termios): Uint8Array {
  if (!(oflag & OPOST)) return bytes;
  const ends: Record<string, string> = {
    "\n": oflag & ONLCR ? "\r\n" : "\n",
    "\r": oflag & OCRNL ? "\n" : "\r",
  };
  const text = Buffer.from(bytes).toString("latin1");
  return Buffer.from(
    text.replace(/[\r\n]/g, (end) => ends[end] ?? end),
    "latin1",
  );
}

function isSent({ type }: Entry): boolean {
  return type === "sent";
}

async function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  if (milliseconds >= 0.5) await pause(Math.min(milliseconds, LONGEST_TIMER), signal);
}

/** Polls, as no event tells of it. It mostly holds after a turn or two of the event loop. */
async function until(condition: () => boolean, signal: AbortSignal): Promise<void> {
  for (let turn = 0; !condition(); turn++) {
    if (turn < 8) await new Promise(setImmediate);
    else await pause(Math.min(turn / 8, 20), signal);
  }
}
