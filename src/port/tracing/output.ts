const { fstatSync, write, writeSync } = process.getBuiltinModule("node:fs");

const MOST_WAITING = 8 * 2 ** 20;
const FIRST_RETRY_MS = 10;
const LAST_RETRY_MS = 1000;
/** For how long the exit waits for output that makes no progress. */
const EXIT_WAIT_MS = 2000;

interface OutputOptions {
  /** Write on Bun's thread pool. A regular file ignores `O_NONBLOCK`, and an SD card can stall for seconds. */
  readonly background?: boolean;
  readonly onEmpty?: () => void;
  readonly onError?: (error: Error) => void;
}

/** Writes text to a non-blocking descriptor. It never throws, blocks or keeps the process alive, and flushes at exit. */
export class Output {
  readonly #fd: number;
  readonly #options: OutputOptions;
  /** The bytes that are being written, and then the text behind them. */
  #bytes = Buffer.alloc(0);
  #text = "";
  /** During a write in the background, the size that the file had before. */
  #sizeBefore: number | undefined;
  #retry: ReturnType<typeof setTimeout> | undefined;
  #exiting = false;
  #failed = false;

  constructor(fd: number, options: OutputOptions) {
    this.#fd = fd;
    this.#options = options;
    process.once("exit", () => {
      this.#exiting = true;
      this.#flush();
    });
  }

  get full(): boolean {
    return this.#bytes.length + this.#text.length >= MOST_WAITING;
  }

  write(text: string): void {
    if (this.#failed) return;
    this.#text += text;
    if (this.#exiting || this.#retry === undefined) this.#flush();
  }

  #flush(delay = FIRST_RETRY_MS): void {
    let movedAt = performance.now();
    while (!this.#failed && this.#bytes.length + this.#text.length > 0) {
      if (this.#bytes.length === 0) [this.#bytes, this.#text] = [Buffer.from(this.#text), ""];
      if (this.#options.background && !this.#exiting) return void this.#writeInBackground();
      if (this.#writeSome()) [movedAt, delay] = [performance.now(), FIRST_RETRY_MS];
      else if (!this.#exiting) return void this.#retryAfter(delay);
      else if (performance.now() - movedAt < EXIT_WAIT_MS) Bun.sleepSync(FIRST_RETRY_MS);
      else this.#failed = true;
    }
  }

  #retryAfter(delay: number): void {
    this.#retry = setTimeout(() => {
      this.#retry = undefined;
      this.#flush(Math.min(2 * delay, LAST_RETRY_MS));
    }, delay).unref();
  }

  /** Says whether there was progress. */
  #writeSome(): boolean {
    try {
      if (this.#sizeBefore === undefined) this.#advance(writeSync(this.#fd, this.#bytes));
      // At exit no callback comes, so only the file's size shows that a write in the background has ended.
      else if (fstatSync(this.#fd).size < this.#sizeBefore + this.#bytes.length) return false;
      else this.#advance(this.#bytes.length);
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") this.#fail(error as Error);
      return false;
    }
  }

  #writeInBackground(): void {
    if (this.#sizeBefore !== undefined) return;
    try {
      this.#sizeBefore = fstatSync(this.#fd).size;
      write(this.#fd, this.#bytes, (error, count) => {
        if (error) return this.#fail(error);
        this.#advance(count);
        this.#flush();
      });
    } catch (error) {
      this.#fail(error as Error);
    }
  }

  #advance(count: number): void {
    this.#sizeBefore = undefined;
    this.#bytes = this.#bytes.subarray(count);
    if (this.#bytes.length + this.#text.length === 0) this.#options.onEmpty?.();
  }

  #fail(error: Error): void {
    this.#failed = true;
    this.#options.onError?.(error);
  }
}
