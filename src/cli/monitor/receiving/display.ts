import { printable } from "../../../base/text.js";
import { type Style, stderr, stdout } from "../../output/print.js";
import { asBytes, asText, lineEndMapper } from "../byte-text.js";
import { BottomLine } from "./bottom-line.js";
import { hexRow, ROW_BYTES } from "./hex-row.js";
import { stamper, stampLines, type Timeline } from "./time-stamps.js";

/** A pause this long ends a row of the hex view, so that each packet starts its own. */
const ROW_PAUSE_MS = 50;
const ALTERNATE_SCREEN = { enter: "\x1b[?1049h", leave: "\x1b[?1049l" };
/** Plain colours, the ASCII character set, a visible cursor, and no mouse reports or paste brackets. */
const PLAIN_TERMINAL = "\x1b[0m\x1b(B\x0f\x1b[?25h\x1b[?1000l\x1b[?1002l\x1b[?1003l\x1b[?2004l";

interface View {
  /** Whether the terminal is raw, and so does not add a CR to each LF itself. */
  readonly interactive: boolean;
  readonly receiveEol: "lf" | "any" | "raw";
  readonly quiet: boolean;
  hex: boolean;
  timestamps: boolean;
  echo: boolean;
}

/** Everything that the user sees: data on standard output, notices on standard error. */
export class Display {
  readonly view: View;
  readonly bottomLine: BottomLine = new BottomLine(() => this.#atLineStart);
  readonly #nextStamp: () => string;
  readonly #mapReceived = lineEndMapper("\n");
  readonly #mapSent = lineEndMapper("\n");
  #atLineStart = true;
  #received = 0;
  #row = { text: "", offset: 0, stamp: "" };
  #rowTimer: ReturnType<typeof setTimeout> | undefined;
  #sawControls = false;
  #onAlternateScreen = false;

  constructor(view: View, timeline: Timeline) {
    this.view = view;
    this.#nextStamp = stamper(timeline, stdout.isTerminal ? "terminal" : "file");
  }

  /** Resolves once standard output has taken it. */
  received(bytes: Uint8Array): Promise<void> {
    const { hex, receiveEol } = this.view;
    const text = asText(bytes);
    if (hex) this.#addToRows(text);
    else this.#showText(receiveEol === "any" ? this.#mapReceived(text) : text, receiveEol !== "raw");
    this.#received += bytes.length;
    return stdout.flushed();
  }

  sent(bytes: Uint8Array): Promise<void> {
    if (!this.view.echo) return Promise.resolve();
    const text = asText(bytes);
    if (this.view.hex) {
      this.endRow();
      const rows = text.match(new RegExp(`.{1,${ROW_BYTES}}`, "gs")) ?? [];
      this.#showRows(rows.map((row) => this.#stamp() + hexRow("sent", row)));
    } else {
      const shown = this.#mapSent(text);
      this.#showText(
        this.view.interactive ? shown.replaceAll("\b", "\x7f").replaceAll("\x7f", "\b \b") : shown,
        true,
      );
    }
    return stdout.flushed();
  }

  notice(text: string): void {
    if (!this.view.quiet) this.answer(text);
  }

  /** For what the user has asked, which `--quiet` does not hide. */
  answer(text: string): void {
    this.#tell("cyan", text);
  }

  /** For lost or damaged data, which `--quiet` does not hide either. */
  alert(text: string): void {
    this.#tell("yellow", text);
  }

  /** For a line from another program. */
  quote(text: string): void {
    this.#tell("dim", printable(text));
  }

  /** Lets what comes after an unplugging have a stamp of its own. */
  endStampedLine(): void {
    if (this.view.timestamps && !this.#atLineStart) this.#showText("\n", true);
  }

  endRow(): void {
    clearTimeout(this.#rowTimer);
    const { text, offset, stamp } = this.#row;
    this.#row.text = "";
    if (text !== "") this.#showRows([stamp + hexRow(offset, text)]);
  }

  /** Undoes what the device's escape codes, or noise at the wrong rate, may have done to the terminal. */
  close(): void {
    this.bottomLine.clear();
    this.endRow();
    if (this.#onAlternateScreen) this.#write(stdout, ALTERNATE_SCREEN.leave);
    if (this.#sawControls) this.#write(stdout, PLAIN_TERMINAL);
    this.#makeRoom();
  }

  #write(stream: typeof stdout, data: string | Uint8Array): void {
    this.bottomLine.makeWay();
    stream.write(data);
  }

  #tell(style: Style, text: string): void {
    this.endRow();
    this.#makeRoom();
    const end = stderr.isTerminal ? this.#lineEnd : "\n";
    const lines = text.split("\n").map((line) => stderr.paint(style, `-- ${line}`) + end);
    this.#write(stderr, lines.join(""));
  }

  /** Ends half a line on a terminal, on standard error so that standard output stays exact. */
  #makeRoom(): void {
    if (this.#atLineStart || !stdout.isTerminal || !stderr.isTerminal) return;
    this.#write(stderr, this.#lineEnd);
    this.#atLineStart = true;
  }

  #showText(text: string, returnsCarriage: boolean): void {
    if (text === "") return;
    const { timestamps, interactive } = this.view;
    let shown = timestamps ? stampLines(text, () => this.#stamp(), this.#atLineStart) : text;
    this.#atLineStart = text.endsWith("\n");
    if (interactive) {
      if (returnsCarriage) shown = shown.replace(/(?<!\r)\n/g, "\r\n");
      this.#sawControls ||= text.includes("\x1b") || text.includes("\x0e");
      const [entered, left] = [
        text.lastIndexOf(ALTERNATE_SCREEN.enter),
        text.lastIndexOf(ALTERNATE_SCREEN.leave),
      ];
      if (entered !== left) this.#onAlternateScreen = entered > left;
    }
    this.#write(stdout, asBytes(shown));
  }

  #addToRows(text: string): void {
    const rows: string[] = [];
    for (let at = 0; at < text.length; ) {
      if (this.#row.text === "") this.#row = { text: "", offset: this.#received + at, stamp: this.#stamp() };
      const row = this.#row;
      const part = text.slice(at, at + ROW_BYTES - row.text.length);
      at += part.length;
      row.text += part;
      if (row.text.length < ROW_BYTES) break;
      rows.push(row.stamp + hexRow(row.offset, row.text));
      row.text = "";
    }
    this.#showRows(rows);
    clearTimeout(this.#rowTimer);
    if (this.#row.text !== "") this.#rowTimer = setTimeout(() => this.endRow(), ROW_PAUSE_MS);
  }

  #showRows(rows: readonly string[]): void {
    if (rows.length === 0) return;
    this.#makeRoom();
    this.#write(stdout, rows.map((row) => row + this.#lineEnd).join(""));
  }

  get #lineEnd(): string {
    return this.view.interactive ? "\r\n" : "\n";
  }

  #stamp(): string {
    if (!this.view.timestamps) return "";
    return `${stdout.paint("dim", this.#nextStamp())} `;
  }
}
