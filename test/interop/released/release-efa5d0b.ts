// What the release at commit efa5d0b added to the types of release.ts. Never edit them to make a test pass.
import type * as First from "./release.js";

type Bytes = Uint8Array<ArrayBuffer>;
type Loose<Options> = { [Name in keyof Options]?: Options[Name] | undefined };
type Mode = Loose<{ mode: string }>;
type Marker = string | Uint8Array | readonly number[] | number;

export type Message = string | Uint8Array | readonly number[];
export type Match<Frame> = RegExp | ((frame: Frame) => boolean);
export type ConversationOptions = First.WaitOptions &
  Loose<{ retries: number; pause: number; settle: number; echo: boolean }>;
export type SendOptions = ConversationOptions & Loose<{ raw: boolean }>;
export type RequestOptions<Frame> = SendOptions & Loose<{ accept: Match<Frame> }>;
export type CollectOptions<Frame> = RequestOptions<Frame> & { until: Match<Frame> };
export interface Turn<Frame> {
  request: (message: Message, options?: RequestOptions<Frame>) => Promise<Frame>;
  collect: (message: Message, options: CollectOptions<Frame>) => Promise<Frame[]>;
  send: (message: Message, options?: SendOptions) => Promise<void>;
}
export interface Conversation<Frame> extends Turn<Frame> {
  exclusive: <Result>(
    task: (turn: Turn<Frame>) => Result | PromiseLike<Result>,
    options?: ConversationOptions,
  ) => Promise<Result>;
  [Symbol.asyncIterator](): AsyncGenerator<Frame, void, undefined>;
}

export interface Framing<Frame> {
  decode(bytes: Uint8Array, context?: DecodeContext): Decoded<Frame> | undefined;
  encode?(message: string | Uint8Array): string | Uint8Array;
  readonly maxLength?: number | undefined;
}
export type Decoded<Frame> =
  | { readonly frame: Frame; readonly length: number }
  | { readonly skip: number; readonly reason?: "filler" | "too-long" | undefined };
export interface DecodeContext {
  readonly seen: number;
  readonly torn: boolean;
  readonly final: boolean;
  readonly previous: number | undefined;
  readonly time: number;
  findSilence(gap: number, from: number): number | undefined;
}
export type FramingOptions = Loose<{ maxLength: number }>;
export type BetweenOptions = FramingOptions & Loose<{ trailer: number }>;
export type LinesOptions = FramingOptions &
  Loose<{ send: string; prompts: readonly string[]; encoding: string }>;
export type LengthPrefixedOptions = FramingOptions &
  Loose<{ sync: Marker; check: (frame: Buffer) => boolean; gap: number }> & {
    header: number;
    length: (header: Buffer) => number;
  };
export interface Timed<Frame> {
  readonly frame: Frame;
  readonly time: number;
}
export interface Framings {
  between: (start: Marker, end: Marker, options?: BetweenOptions) => Framing<Bytes>;
  cobs: (options?: FramingOptions) => Required<Framing<Bytes>>;
  slip: (options?: FramingOptions) => Required<Framing<Bytes>>;
  lengthPrefixed: (options: LengthPrefixedOptions) => Framing<Bytes>;
  lines: (options?: LinesOptions) => Required<Framing<string>>;
  silence: (gap: number, options?: FramingOptions) => Framing<Bytes>;
  timed: <Frame>(framing: Framing<Frame>) => Framing<Timed<Frame>>;
}

export interface UnverifiedSetting {
  readonly setting: string;
  readonly reason: string;
}
export interface TreeUart {
  readonly name: string;
  readonly enabled: boolean;
  readonly console: boolean;
  readonly bluetooth: boolean;
  readonly path?: string;
  readonly attached?: string;
  readonly socPins?: readonly string[];
  readonly overlays?: readonly string[];
}
export interface Board extends First.Board {
  readonly uarts: readonly (First.BoardUart & TreeUart)[];
  readonly unnumberedUarts: readonly TreeUart[];
}
export interface PortState extends First.PortState {
  readonly unverified?: readonly UnverifiedSetting[];
}
export interface RemotePortState {
  readonly path: string;
  readonly protocol: "tcp" | "rfc2217";
  readonly settings: Partial<Omit<First.PortSettings, "hupcl" | "lowLatency" | "rs485">>;
  readonly signals?: Partial<First.Signals>;
  readonly differences?: readonly First.RefusedSetting[];
}
export interface TermiosError extends First.TermiosError {
  readonly moreProblems?: true | undefined;
}
export interface PortEvents {
  reconnecterror: Event & { readonly error: TermiosError };
  fragment: Event & { readonly bytes: Uint8Array; readonly error?: TermiosError | undefined };
}
export type TraceEvent = { readonly path: string; readonly time: number } & (
  | { readonly type: "sent" | "received"; readonly bytes: Uint8Array }
  | {
      readonly type: "open" | "configure";
      readonly settings: First.PortSettings;
      readonly refused: readonly First.RefusedSetting[];
      readonly unverified: readonly UnverifiedSetting[];
    }
  | { readonly type: "setSignals"; readonly signals: First.OutputSignals }
  | { readonly type: "signals"; readonly signals: First.Signals }
  | { readonly type: "break"; readonly milliseconds: number }
  | { readonly type: "discard"; readonly direction: "input" | "output" | "both" }
  | { readonly type: "lineerror"; readonly kind: string }
  | { readonly type: "error"; readonly error: TermiosError }
  | { readonly type: "close" }
);
export interface SerialPort {
  readonly unverified: UnverifiedSetting[];
  frames: <Frame>(
    framing: Framing<Frame>,
    options?: First.WaitOptions,
  ) => AsyncGenerator<Frame, void, undefined>;
  write: (data: readonly number[], options?: First.WaitOptions) => Promise<void>;
  configure: (changes: First.LineOptions & Mode, options?: First.WaitOptions) => Promise<void>;
  waitForDevice: (options?: First.WaitOptions) => Promise<void>;
}

export type WatchOptions = First.WatchOptions & Loose<{ keepAlive: boolean }>;
export type IntendedSettings = First.IntendedSettings & Loose<{ lineErrors: string; strict: boolean }>;
export type TermiosErrorCode = "ERR_ECHO_MISMATCH" | "ERR_INVALID_FRAMING";
export type FindingCode =
  | "unverified-setting"
  | "config-line-cut"
  | "config-include"
  | "config-wrong-file"
  | "config-mistyped"
  | "fiq-debugger"
  | "boot-console"
  | "network-port";
