import { portError, TermiosError } from "../base/error.js";
import type { Capabilities, Transport } from "../transport/index.js";
import type { Session } from "./session.js";

export type Borrower<Result> = (fd: number, unread: Uint8Array) => Result | PromiseLike<Result>;

interface Loan {
  readonly session: Session;
  readonly transport: Transport;
  readonly descriptor: Capabilities["descriptor"];
  /** Honoured only until the borrower is called, as nothing can stop that. */
  readonly signal: AbortSignal;
}

/** Runs the borrower and takes the device back. The outcome is wrapped, so that a late abort cannot replace it. */
export async function lendTo<Result>(
  borrower: Borrower<Result>,
  { session, transport, descriptor, signal }: Loan,
): Promise<{ outcome: Promise<Result> }> {
  const { reader } = session;
  const loan = descriptor.lend(signal);
  let outcome = loan.then(({ fd }) => {
    signal.throwIfAborted();
    const unread = reader.input.copy(reader.input.length);
    reader.discard();
    return borrower(fd, unread);
  });
  const [{ status }] = await Promise.allSettled([outcome]);
  try {
    await loan.then(
      ({ end }) => end(),
      () => {},
    );
    if (session.transport === transport)
      await session.configure(transport, undefined, new AbortController().signal);
  } catch (cause) {
    // With the borrower's settings the port would garble its data, so this connection ends.
    const { path } = transport;
    const lost = cause instanceof TermiosError && cause.code === "ERR_DISCONNECTED";
    const message = `${path} could not be set up again after lend. ${(cause as Error).message}`;
    session.disconnect(transport, lost ? cause : portError("ERR_DISCONNECTED", path, message, { cause }));
    if (!lost && status === "fulfilled") outcome = outcome.then(() => Promise.reject(cause));
  }
  return { outcome };
}
