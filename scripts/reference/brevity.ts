// The members that the reference only names, as their comments say no more than a name or a specification does.
import type { Item } from "./survey.js";

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Members that mean the same on every object. */
const STANDARD = words(`
  [Symbol.dispose] [Symbol.asyncDispose] [Symbol.toStringTag] addEventListener removeEventListener dispatchEvent
`);

/** Types whose members explain themselves. One with a corner case needs a second sentence, and is then described. */
const PLAIN = words(`
  Counters HandlerContext IntendedSettings OutputSignals PortEvent PortInfo PortSettings PortState PortWatcher
  Problem Profile ProfileOverrides Profiles ProfilesDefinition RefusedSetting RemotePortState SetOptions Signals Termios Timed
  TreeUart Turn UartPins UnverifiedSetting UsbInfo VirtualDevice VirtualPair WindowSize Pty
`);

/** Single members that explain themselves. */
const PLAIN_MEMBERS = words(`
  Board.model Board.compatible Board.uarts Finding.code Finding.path Finding.fix HandlerStatus.name
  HandlerStatus.path PortStats.sent PortStats.fragments PortStats.reconnects SerialPort.stats TermiosError.name
  TermiosError.code TermiosError.path TermiosError.syscall UartInfo.bluetooth VirtualDeviceOptions.serial
`);

export function isOnlyNamed({ name, forms }: Item, owner: string, isSpecified: boolean): boolean {
  if (forms.some(({ doc }) => /\.\s/.test(doc))) return false;
  return (
    isSpecified ||
    STANDARD.includes(name) ||
    PLAIN.includes(owner) ||
    PLAIN_MEMBERS.includes(`${owner}.${name}`)
  );
}
