import { openWith } from "../../src/port/serial-port.js";
import { simulatedClock } from "../support/clock.js";
import { check } from "./checker/index.js";
import { BytesProgram } from "./programs/bytes.js";
import { ConversationProgram } from "./programs/conversation.js";
import { FramesProgram } from "./programs/frames.js";
import { Run } from "./run.js";
import { Plug } from "./world/plug.js";

const PROGRAMS = { bytes: BytesProgram, frames: FramesProgram, conversation: ConversationProgram };
const LONGEST_RUN = 600_000;

/** Runs one seed, and gives its history and the faults that the checker finds in that. */
export async function simulate(seed) {
  using clock = simulatedClock(0);
  const run = new Run(seed, clock);
  const noteUncaught = (error) => run.note("uncaught", { error, stack: error?.stack });
  process.on("unhandledRejection", noteUncaught).on("uncaughtException", noteUncaught);
  try {
    await clock.until(runProgram(run), LONGEST_RUN);
    run.timeline.clear();
    await clock.runUntilIdle(LONGEST_RUN);
  } catch (error) {
    run.note("stuck", { error, stack: error?.stack });
  }
  process.off("unhandledRejection", noteUncaught).off("uncaughtException", noteUncaught);
  return { history: run.history, faults: check(run.history) };
}

async function runProgram(run) {
  const plug = new Plug(run);
  run.port = await openWith(plug, run.plan.port);
  await new PROGRAMS[run.plan.program](run, plug).main();
}
