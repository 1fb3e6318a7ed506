import { realpathSync } from "node:fs";
import { hasTerminal, takesSettings } from "../../base/url.js";
import { TermiosError } from "../../index.js";
import { describeFailure } from "../failure.js";
import type { Check, Outcome, Trial } from "./check.js";
import { checkBytes, checkRoundTrip, checkSilence, checkStream, checkWire } from "./data-checks.js";
import type { Arrival } from "./exchange.js";
import { checkHardwareFlow, checkModemLines, checkSoftwareFlow, type Loops } from "./line-checks.js";
import { checkRate } from "./rate-check.js";

/** If one of these fails, the later checks are skipped. */
const ESSENTIAL: readonly Check["name"][] = ["wire", "bytes", "stream"];

/** Each check as it ends. */
export async function* runChecks(
  trial: Trial,
  duration: number,
  progress: (bytes: number, fraction: number) => void,
): AsyncGenerator<Check> {
  const { settings, path } = trial.port;
  const isPty = hasTerminal(path) && realpathSync(path).startsWith("/dev/pts/");
  let arrivals: readonly Arrival[] = [];
  let loops: Loops | undefined;

  const steps: Record<Check["name"], () => Promise<Outcome>> = {
    wire: async () => (await checkSilence(trial)) ?? checkWire(trial),
    bytes: () => checkBytes(trial),
    async stream() {
      const [outcome, timed] = await checkStream(trial, duration, progress);
      arrivals = timed;
      return outcome;
    },
    rate: async () =>
      isPty
        ? { status: "skipped", message: "A pseudo-terminal has no rate to measure." }
        : checkRate(arrivals, settings, !takesSettings(path)),
    "round-trip": () => checkRoundTrip(trial),
    async "modem-lines"() {
      const [outcome, found] = await checkModemLines(trial);
      loops = found;
      return outcome;
    },
    "flow-control": () =>
      settings.flowControl === "software"
        ? checkSoftwareFlow(trial)
        : checkHardwareFlow(trial, loops, settings.flowControl === "hardware"),
  };

  for (const name of Object.keys(steps) as Check["name"][]) {
    try {
      const outcome = await steps[name]();
      yield { name, ...outcome };
      if (outcome.status === "failed" && ESSENTIAL.includes(name)) return;
    } catch (error) {
      if (!(error instanceof TermiosError) || trial.signal.aborted) throw error;
      // As a check, so that the report keeps all that was found before it.
      const cause = "The adapter was unplugged or has hung. Check its cable, its hub and its power.";
      return yield { name, status: "failed", message: describeFailure(error), cause };
    }
  }
}
