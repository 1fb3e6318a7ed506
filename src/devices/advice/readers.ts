import { holdersOf, isOtherUser } from "../system/holders.js";
import { describeProcesses } from "../system/processes.js";

/** Each of these paths that other programs have open for reading, with their names as a message gives them. */
export async function readersOf(paths: readonly string[], signal: AbortSignal): Promise<[string, string][]> {
  return [...(await holdersOf(paths, signal))].flatMap(([path, holders]): [string, string][] => {
    const readers = holders.filter((holder) => holder.reads && isOtherUser(holder));
    return readers.length > 0 ? [[path, describeProcesses(readers)]] : [];
  });
}
