// The checker reads a run's history, and imports nothing from the library. It excuses only what the manual says
// that the library cannot know, and each excuse says so.
import { checkReads, checkWrites } from "./bytes.js";
import { checkCalls, checkMemory, checkPace, checkSettings } from "./calls.js";
import { checkFrames } from "./frames.js";
import { checkReplies, checkTurns } from "./replies.js";
import { checkSecrets } from "./secrets.js";
import { Stream } from "./stream.js";

const CHECKS = {
  bytes: [checkReads, checkWrites],
  frames: [checkFrames],
  conversation: [checkFrames, checkReplies, checkTurns, checkSecrets],
};

/** Gives the faults, each with the `rule` that was broken and a `detail`. */
export function check(history) {
  const faults = [];
  const fault = (rule, detail) => faults.push({ rule, detail });
  const stream = history.plan.program === "bytes" ? undefined : new Stream(history);
  for (const one of [checkCalls, checkSettings, checkMemory, checkPace, ...CHECKS[history.plan.program]])
    one(history, fault, stream);
  return faults;
}
