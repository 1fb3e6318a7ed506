import { TermiosError } from "../../../index.js";
import { UsageError } from "../../command.js";
import { describeFailure } from "../../failure.js";
import { asBytes, LINE_ENDS } from "../byte-text.js";
import type { Monitor } from "../context.js";
import { wasCancelled } from "../sending/sender.js";
import { nameOfKey } from "./escape-key.js";
import { type Editing, LineEditor } from "./line-editor.js";

const CTRL_C = "\x03";
/** Someone who presses Ctrl-C this often in a row is trying to leave. */
const CTRL_C_PRESSES = 3;

export interface Question extends Pick<Editing, "label" | "complete"> {
  /** What Enter alone answers. Without one, Enter alone drops the question. */
  readonly usual?: string;
}

interface Transfer {
  readonly controller: AbortController;
  readonly ended: Promise<void>;
  warned: boolean;
}

/** Decides where typed keys go: to a transfer, a question, the line that is being edited, or the device. */
export class Focus {
  readonly #monitor: Monitor;
  readonly #histories = new Map<string, string[]>();
  #transfer: Transfer | undefined;
  #question: LineEditor | undefined;
  #line: LineEditor | undefined;
  #interrupts = 0;
  #toldNotSent = false;

  constructor(monitor: Monitor) {
    this.#monitor = monitor;
    monitor.port.addEventListener("reconnect", () => {
      this.#toldNotSent = false;
    });
  }

  get transferring(): boolean {
    return this.#transfer !== undefined;
  }

  type(keys: string): void {
    // Byte by byte, since any of them may end a question and so change where the next one goes.
    let at = 0;
    while (at < keys.length && this.#editor) this.#editor.type(keys.charAt(at++));
    if (at > 0) this.#draw();
    if (at === keys.length) return;
    if (this.#transfer) this.#typeDuring(this.#transfer, keys.slice(at));
    else this.#typeToDevice(keys.slice(at));
  }

  /** Queues bytes for the device, and says so when they cannot go. */
  send(bytes: Uint8Array): void {
    const { port, sender, display, shutdown } = this.#monitor;
    sender.send(bytes).catch((error: Error) => {
      if (shutdown.signal.aborted || this.#toldNotSent || wasCancelled(error)) return;
      this.#toldNotSent = true;
      display.alert(port.connected ? error.message : "Not sent: the device is disconnected.");
    });
  }

  ask({ label, usual = "", complete }: Question, answered: (answer: string) => unknown): void {
    this.#question = new LineEditor({
      label: `${label}${usual && ` [${usual}]`}: `,
      history: this.#historyOf(label),
      complete,
      interrupted: () => this.dropQuestion(),
      entered: (line) => {
        this.dropQuestion();
        const answer = line.trim() || usual;
        if (answer !== "") this.attempt(() => answered(answer));
      },
    });
    this.#draw();
  }

  dropQuestion(): void {
    if (this.#question === undefined) return;
    this.#question.close();
    this.#question = undefined;
    this.#draw();
  }

  /** Returns whether lines are edited from now on. */
  toggleLineEditing(): boolean {
    this.#line?.close();
    this.#line = this.#line
      ? undefined
      : new LineEditor({
          label: "> ",
          history: this.#historyOf(""),
          entered: (line) => this.send(Buffer.from(line + this.#enter)),
          interrupted: (key) => {
            if (key === CTRL_C) this.#line?.erase();
            this.#typeToDevice(key);
          },
        });
    this.#draw();
    return this.#line !== undefined;
  }

  /** Keeps typed keys from the device until it ends, as they would land in the middle of its data. */
  startTransfer(run: (signal: AbortSignal) => Promise<void>): void {
    const controller = new AbortController();
    const signal = AbortSignal.any([controller.signal, this.#monitor.shutdown.signal]);
    const ended = this.attempt(() => run(signal)).then(() => {
      this.#transfer = undefined;
      this.#draw();
    });
    this.#transfer = { controller, ended, warned: false };
  }

  /** Ends a transfer, and drops whatever else waits to be sent. */
  cancel(): Promise<void> {
    this.#transfer?.controller.abort();
    return this.#monitor.sender.cancel();
  }

  /** A usage error or a refused setting is printed, and the session goes on. */
  async attempt(action: () => unknown): Promise<void> {
    const { display, shutdown } = this.#monitor;
    try {
      await action();
    } catch (error) {
      if (!(error instanceof TermiosError || error instanceof UsageError)) shutdown.fail(error);
      else if (!shutdown.signal.aborted) display.answer(describeFailure(error));
    }
  }

  /** During the shutdown: resolves when no transfer is left running. */
  async close(): Promise<void> {
    await this.#transfer?.ended;
  }

  get #editor(): LineEditor | undefined {
    return this.#transfer ? undefined : (this.#question ?? this.#line);
  }

  get #enter(): string {
    return LINE_ENDS[this.#monitor.sendEol ?? "cr"];
  }

  #historyOf(label: string): string[] {
    const history = this.#histories.get(label) ?? [];
    this.#histories.set(label, history);
    return history;
  }

  #draw(): void {
    const { bottomLine } = this.#monitor.display;
    if (this.#editor) this.#editor.drawOn(bottomLine);
    else if (!this.#transfer) bottomLine.clear();
  }

  #typeDuring(transfer: Transfer, keys: string): void {
    if (keys.includes(CTRL_C)) this.attempt(() => this.cancel());
    else if (!transfer.warned) {
      transfer.warned = true;
      this.#monitor.display.alert("Keys are not sent during a transfer. Ctrl-C cancels it.");
    }
  }

  #typeToDevice(keys: string): void {
    const { display, escapeKey, backspace } = this.#monitor;
    const text = keys.replaceAll("\r", this.#enter);
    this.send(asBytes(backspace === "bs" ? text.replaceAll("\x7f", "\b") : text));
    this.#interrupts = keys === CTRL_C ? this.#interrupts + 1 : 0;
    if (this.#interrupts === CTRL_C_PRESSES)
      display.notice(`Ctrl-C goes to the device. ${nameOfKey(escapeKey)} q quits.`);
  }
}
