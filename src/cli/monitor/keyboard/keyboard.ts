import { asText } from "../byte-text.js";
import type { Monitor } from "../context.js";
import { keySplitter, nameOfKey } from "./escape-key.js";
import type { Focus } from "./focus.js";
import { KEY_COMMANDS } from "./key-commands.js";

/** Reads keys until the terminal goes. It never waits for the port, so the quit key works when that is stalled. */
export async function runKeyboard(monitor: Monitor, focus: Focus): Promise<void> {
  const { display, shutdown, escapeKey } = monitor;
  const split = keySplitter(escapeKey);

  function perform(key: string): void {
    focus.dropQuestion();
    const command = KEY_COMMANDS.get(key);
    if (command === undefined) display.answer(`No such command. ${nameOfKey(escapeKey)} ? lists them.`);
    else if (focus.transferring && !command.duringTransfer)
      display.answer("Not during a transfer. Ctrl-C cancels it.");
    else focus.attempt(() => command.run(monitor, focus));
  }

  if (monitor.lineEdit) focus.toggleLineEditing();
  for await (const chunk of Bun.stdin.stream()) {
    for (const keys of split(asText(chunk))) {
      if (shutdown.signal.aborted) return;
      if ("command" in keys) perform(keys.command);
      else focus.type(keys.data);
    }
  }
}
