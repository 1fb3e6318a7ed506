// The errors of a conversation, which say what was sent and what came.

import { portError, TermiosError } from "../base/error.js";
import { showBytes } from "../base/text.js";
import { timedOut } from "../base/waiting.js";
import type { Arrived } from "./input.js";

/** One sending of a message. */
export interface Attempt {
  readonly path: string;
  readonly sent: Uint8Array;
  /** Counted from 1. */
  readonly number: number;
  readonly hideSent: boolean;
  readonly hideReceived: boolean;
}

export function noReply(
  attempt: Attempt,
  timeout: number,
  arrived: Arrived,
  why: string,
  cause?: TermiosError,
): TermiosError {
  const { path, number, hideReceived } = attempt;
  const sentences = [
    `Sent ${describeSent(attempt)}${number > 1 ? `, ${number} times` : ""}.`,
    describeArrived(arrived, hideReceived, why),
    cause?.message,
  ];
  const { message } = timedOut("get a reply from", path, timeout, sentences.filter(Boolean).join(" "));
  return new TermiosError("ETIMEDOUT", message, {
    path,
    cause,
    ...(hideReceived ? {} : { partial: arrived.first }),
  });
}

export function wrongEcho(attempt: Attempt, echo: Uint8Array): TermiosError {
  const { path, hideReceived } = attempt;
  const message =
    `Cannot send to ${path}: sent ${describeSent(attempt)}, but the echo was ${hideReceived ? "different" : showBytes(echo)}. ` +
    "Another device was sending at the same time, or this line does not echo and needs no `echo` option.";
  return portError("ERR_ECHO_MISMATCH", path, message, hideReceived ? {} : { partial: echo });
}

/** Without a `gap`, it was the port that was busy, and not the line. */
export function notSent(attempt: Attempt, timeout: number, gap: number): TermiosError {
  const why =
    gap > 0
      ? `The line was never silent for ${gap} ms, as \`pause\` or \`settle\` asks`
      : "The port was busy";
  const error = timedOut(
    "send to",
    attempt.path,
    timeout,
    `${why}, so ${describeSent(attempt)} was not sent.`,
  );
  return gap > 0 ? error : Object.assign(error, { bytesWritten: 0 });
}

export function replyTooLong(path: string): TermiosError {
  const message = `Cannot collect a reply from ${path}: it exceeds 100,000 frames or 16 MiB, and no frame has matched \`until\`.`;
  return portError("ENOBUFS", path, message);
}

function describeSent({ sent, hideSent }: Attempt): string {
  return hideSent ? `${sent.length} secret bytes` : showBytes(sent);
}

function describeArrived(
  { count, first, taken, afterHalfFrame }: Arrived,
  hide: boolean,
  why: string,
): string {
  if (count === 0) return "Nothing arrived.";
  const arrived = `${count} ${count === 1 ? "byte" : "bytes"} arrived`;
  if (taken)
    return `${arrived}, but another read of the port consumed the input. To receive unsolicited frames, loop over the conversation and not over the port.`;
  const half = afterHalfFrame
    ? " A partial frame had arrived before the request was sent, so it cannot be the reply."
    : "";
  return `${arrived}${hide ? ", which may be secret" : `: ${showBytes(first, count)}`}. ${why}${half}`;
}
