import type { WaitOptions } from "../base/waiting.js";
import { endsLoop, type ReadQueue } from "./reading/read-queue.js";
import { type Bytes, chunkRule } from "./reading/read-rules.js";

interface Port {
  write(data: string | Uint8Array, options: WaitOptions): Promise<void>;
  drain(): Promise<void>;
}

/** With no queue of its own: it takes bytes from the port only for a reader that is waiting. */
export function readableOf(reader: ReadQueue, onEnd: () => void): ReadableStream<Bytes> {
  const cancelled = new AbortController();
  const { signal } = cancelled;
  // A reader that has released its lock leaves its pull behind.
  const rule = chunkRule({}, () => stream.locked);
  const stream: ReadableStream<Bytes> = new ReadableStream<Bytes>(
    {
      async pull(controller): Promise<void> {
        try {
          const bytes = await reader.read(rule, { signal });
          if (bytes.length > 0) controller.enqueue(bytes);
        } catch (error) {
          if (signal.aborted) return;
          onEnd();
          if (endsLoop(error)) controller.close();
          else controller.error(error);
        }
      },
      cancel(): void {
        cancelled.abort();
        onEnd();
      },
    },
    { highWaterMark: 0 },
  );
  return stream;
}

/** Closing the stream drains the port and leaves it open. */
export function writableOf(port: Port, onEnd: () => void): WritableStream<string | Uint8Array> {
  return new WritableStream<string | Uint8Array>({
    async write(chunk, controller): Promise<void> {
      try {
        await port.write(chunk, { signal: (controller as { signal?: AbortSignal }).signal });
      } catch (error) {
        onEnd();
        throw error;
      }
    },
    async close(): Promise<void> {
      onEnd();
      await port.drain().catch((error: unknown) => {
        if (!endsLoop(error)) throw error;
      });
    },
    abort: onEnd,
  });
}
