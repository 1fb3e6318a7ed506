// As holds.ts, for what the release at commit efa5d0b added.
import type * as Main from "bun-termios";
import type * as Messages from "bun-termios/messages";
import type { Fits, Lost, None } from "./fits.js";
import type * as Old from "./release-efa5d0b.js";

export type Arguments = [
  [
    Fits<Old.ConversationOptions, Messages.ConversationOptions>,
    None<Lost<Messages.ConversationOptions, Old.ConversationOptions>>,
  ],
  [Fits<Old.SendOptions, Messages.SendOptions>, None<Lost<Messages.SendOptions, Old.SendOptions>>],
  [
    Fits<Old.FramingOptions, Messages.FramingOptions>,
    None<Lost<Messages.FramingOptions, Old.FramingOptions>>,
  ],
  [
    Fits<Old.BetweenOptions, Messages.BetweenOptions>,
    None<Lost<Messages.BetweenOptions, Old.BetweenOptions>>,
  ],
  [Fits<Old.LinesOptions, Messages.LinesOptions>, None<Lost<Messages.LinesOptions, Old.LinesOptions>>],
  [
    Fits<Old.LengthPrefixedOptions, Messages.LengthPrefixedOptions>,
    None<Lost<Messages.LengthPrefixedOptions, Old.LengthPrefixedOptions>>,
  ],
  [Fits<Old.DecodeContext, Messages.DecodeContext>, None<Lost<Messages.DecodeContext, Old.DecodeContext>>],
  [
    Fits<Old.RequestOptions<string>, Messages.RequestOptions<string>>,
    None<Lost<Messages.RequestOptions<string>, Old.RequestOptions<string>>>,
  ],
  [
    Fits<Old.CollectOptions<string>, Messages.CollectOptions<string>>,
    None<Lost<Messages.CollectOptions<string>, Old.CollectOptions<string>>>,
  ],
  [
    Fits<Old.Framing<string>, Messages.Framing<string>>,
    None<Lost<Messages.Framing<string>, Old.Framing<string>>>,
  ],
  [
    Fits<Old.Decoded<string>, Messages.Decoded<string>>,
    None<Lost<Messages.Decoded<string>, Old.Decoded<string>>>,
  ],
  [Fits<Old.WatchOptions, Main.WatchOptions>, None<Lost<Main.WatchOptions, Old.WatchOptions>>],
  [
    Fits<Old.IntendedSettings, Main.IntendedSettings>,
    None<Lost<Main.IntendedSettings, Old.IntendedSettings>>,
  ],
  Fits<Old.Message, Messages.Message>,
  Fits<Old.Match<string>, Messages.Match<string>>,
];

export type Lists = [
  Fits<Old.FindingCode, Main.FindingCode>,
  Fits<Old.TermiosErrorCode, Main.TermiosErrorCode>,
  Fits<Old.TraceEvent["type"], Main.TraceEvent["type"]>,
];

export type Results = [
  [
    Fits<Main.UnverifiedSetting, Old.UnverifiedSetting>,
    None<Lost<Main.UnverifiedSetting, Old.UnverifiedSetting>>,
  ],
  [Fits<Main.TreeUart, Old.TreeUart>, None<Lost<Main.TreeUart, Old.TreeUart>>],
  [Fits<Main.Board, Old.Board>, None<Lost<Main.Board, Old.Board>>],
  [Fits<Main.PortState, Old.PortState>, None<Lost<Main.PortState, Old.PortState>>],
  [Fits<Main.RemotePortState, Old.RemotePortState>, None<Lost<Main.RemotePortState, Old.RemotePortState>>],
  [Fits<Main.TermiosError, Old.TermiosError>, None<Lost<Main.TermiosError, Old.TermiosError>>],
  [Fits<Main.PortEvents, Old.PortEvents>, None<Lost<Main.PortEvents, Old.PortEvents>>],
  [Fits<Main.SerialPort, Old.SerialPort>, None<Lost<Main.SerialPort, Old.SerialPort>>],
  [Fits<Messages.DecodeContext, Old.DecodeContext>, None<Lost<Messages.DecodeContext, Old.DecodeContext>>],
  [Fits<Messages.Turn<string>, Old.Turn<string>>, None<Lost<Messages.Turn<string>, Old.Turn<string>>>],
  [
    Fits<Messages.Conversation<string>, Old.Conversation<string>>,
    None<Lost<Messages.Conversation<string>, Old.Conversation<string>>>,
  ],
  [Fits<Messages.Timed<string>, Old.Timed<string>>, None<Lost<Messages.Timed<string>, Old.Timed<string>>>],
  [
    Fits<Messages.Framing<string>, Old.Framing<string>>,
    None<Lost<Messages.Framing<string>, Old.Framing<string>>>,
  ],
  [
    Fits<Messages.Decoded<string>, Old.Decoded<string>>,
    None<Lost<Messages.Decoded<string>, Old.Decoded<string>>>,
  ],
  Fits<Extract<Main.TraceEvent, { type: Old.TraceEvent["type"] }>, Old.TraceEvent>,
  Fits<typeof Messages, Old.Framings>,
];

/** Overloads and inferred types are checked by calling them. */
export async function calls(main: typeof Main, messages: typeof Messages, own: Old.Framing<number>) {
  const port = await main.SerialPort.open("tcp://gateway:4001");
  await main.SerialPort.open({ uart: 3 }, { mode: "9600 8N1", reconnect: { afterSilence: 1000 } });
  (await main.SerialPort.inspect("rfc2217://gateway:2217", { mode: "9600" })) satisfies Old.RemotePortState;
  (await main.SerialPort.inspect("/dev/ttyUSB0", { mode: "9600" })) satisfies Old.PortState;
  await port.readUntil(["OK", 10]);
  (await port.readFrame(own, { timeout: 1 })) satisfies number;
  (await port.readFrame(messages.firstOf(own, messages.lines()))) satisfies number | string;
  return new messages.Conversation(port, own, { retries: 1 }) satisfies Old.Conversation<number>;
}
