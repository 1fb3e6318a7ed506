// This file compiles only while today's types serve a program that was written against the release.
import type * as Main from "bun-termios";
import type * as Profiles from "bun-termios/profiles";
import type * as Binding from "bun-termios/serialport";
import type * as Termios from "bun-termios/termios";
import type * as Testing from "bun-termios/testing";
import type * as Web from "bun-termios/web-serial";
import type { Fits, Lost, None } from "./fits.js";
import type * as Old from "./release.js";

/** What programs pass in may only widen. */
export type Arguments = [
  [Fits<Old.Device, Main.Device>, None<Lost<Main.Device, Old.Device>>],
  [
    Fits<Old.IntendedSettings, Main.IntendedSettings>,
    None<Lost<Main.IntendedSettings, Old.IntendedSettings>>,
  ],
  [Fits<Old.LineOptions, Main.LineOptions>, None<Lost<Main.LineOptions, Old.LineOptions>>],
  [Fits<Old.OutputSignals, Main.OutputSignals>, None<Lost<Main.OutputSignals, Old.OutputSignals>>],
  [Fits<Old.PortOptions, Main.PortOptions>, None<Lost<Main.PortOptions, Old.PortOptions>>],
  [
    Fits<Old.ReadFrameOptions, Main.ReadFrameOptions>,
    None<Lost<Main.ReadFrameOptions, Old.ReadFrameOptions>>,
  ],
  [Fits<Old.ReadLineOptions, Main.ReadLineOptions>, None<Lost<Main.ReadLineOptions, Old.ReadLineOptions>>],
  [Fits<Old.ReadOptions, Main.ReadOptions>, None<Lost<Main.ReadOptions, Old.ReadOptions>>],
  [
    Fits<Old.WaitForSignalsOptions, Main.WaitForSignalsOptions>,
    None<Lost<Main.WaitForSignalsOptions, Old.WaitForSignalsOptions>>,
  ],
  [Fits<Old.WaitOptions, Main.WaitOptions>, None<Lost<Main.WaitOptions, Old.WaitOptions>>],
  [Fits<Old.WatchOptions, Main.WatchOptions>, None<Lost<Main.WatchOptions, Old.WatchOptions>>],
  [Fits<Old.Termios, Termios.Termios>, None<Lost<Termios.Termios, Old.Termios>>],
  [Fits<Old.WindowSize, Termios.WindowSize>, None<Lost<Termios.WindowSize, Old.WindowSize>>],
  [
    Fits<Old.ProfileOverrides, Profiles.ProfileOverrides>,
    None<Lost<Profiles.ProfileOverrides, Old.ProfileOverrides>>,
  ],
  [
    Fits<Old.ProfilesDefinition, Profiles.ProfilesDefinition>,
    None<Lost<Profiles.ProfilesDefinition, Old.ProfilesDefinition>>,
  ],
  [Fits<Old.Reply, Testing.Reply>, None<Lost<Testing.Reply, Old.Reply>>],
  [Fits<Old.ReplyOptions, Testing.ReplyOptions>, None<Lost<Testing.ReplyOptions, Old.ReplyOptions>>],
  [
    Fits<Old.VirtualDeviceOptions, Testing.VirtualDeviceOptions>,
    None<Lost<Testing.VirtualDeviceOptions, Old.VirtualDeviceOptions>>,
  ],
  [
    Fits<Old.VirtualPairOptions, Testing.VirtualPairOptions>,
    None<Lost<Testing.VirtualPairOptions, Old.VirtualPairOptions>>,
  ],
  [
    Fits<Old.BindingOpenOptions, Binding.BindingOpenOptions>,
    None<Lost<Binding.BindingOpenOptions, Old.BindingOpenOptions>>,
  ],
  [Fits<Old.SerialOptions, Web.SerialOptions>, None<Lost<Web.SerialOptions, Old.SerialOptions>>],
  [
    Fits<Old.SerialOutputSignals, Web.SerialOutputSignals>,
    None<Lost<Web.SerialOutputSignals, Old.SerialOutputSignals>>,
  ],
  [Fits<Old.SerialPortFilter, Web.SerialPortFilter>, None<Lost<Web.SerialPortFilter, Old.SerialPortFilter>>],
  [
    Fits<Old.SerialPortRequestOptions, Web.SerialPortRequestOptions>,
    None<Lost<Web.SerialPortRequestOptions, Old.SerialPortRequestOptions>>,
  ],
];

/** Lists may only grow. */
export type Lists = [
  Fits<Old.FindingCode, Main.FindingCode>,
  Fits<Old.LineErrorKind, Main.LineErrorKind>,
  Fits<Old.TermiosErrorCode, Main.TermiosErrorCode>,
  Fits<Old.PresetName, Profiles.PresetName>,
  Fits<"pl011" | "mini" | "other", Main.UartInfo["kind"]>,
];

/** What programs get back may only gain members. */
export type Results = [
  [Fits<Main.Board, Old.Board>, None<Lost<Main.Board, Old.Board>>],
  [Fits<Main.BoardUart, Old.BoardUart>, None<Lost<Main.BoardUart, Old.BoardUart>>],
  [Fits<Main.CloseResult, Old.CloseResult>, None<Lost<Main.CloseResult, Old.CloseResult>>],
  [Fits<Main.Counters, Old.Counters>, None<Lost<Main.Counters, Old.Counters>>],
  [Fits<Main.Finding, Old.Finding>, None<Lost<Main.Finding, Old.Finding>>],
  [Fits<Main.PortEvent, Old.PortEvent>, None<Lost<Main.PortEvent, Old.PortEvent>>],
  [Fits<Main.PortEvents, Old.PortEvents>, None<Lost<Main.PortEvents, Old.PortEvents>>],
  [Fits<Main.PortInfo, Old.PortInfo>, None<Lost<Main.PortInfo, Old.PortInfo>>],
  [Fits<Main.PortSettings, Old.PortSettings>, None<Lost<Main.PortSettings, Old.PortSettings>>],
  [Fits<Main.PortState, Old.PortState>, None<Lost<Main.PortState, Old.PortState>>],
  [Fits<Main.PortWatcher, Old.PortWatcher>, None<Lost<Main.PortWatcher, Old.PortWatcher>>],
  [Fits<Main.Problem, Old.Problem>, None<Lost<Main.Problem, Old.Problem>>],
  [Fits<Main.RefusedSetting, Old.RefusedSetting>, None<Lost<Main.RefusedSetting, Old.RefusedSetting>>],
  [Fits<Main.SerialPort, Old.SerialPort>, None<Lost<Main.SerialPort, Old.SerialPort>>],
  [Fits<Main.Signals, Old.Signals>, None<Lost<Main.Signals, Old.Signals>>],
  [Fits<Main.TermiosError, Old.TermiosError>, None<Lost<Main.TermiosError, Old.TermiosError>>],
  [Fits<Main.UartInfo, Old.UartInfo>, None<Lost<Main.UartInfo, Old.UartInfo>>],
  [Fits<Main.UartPins, Old.UartPins>, None<Lost<Main.UartPins, Old.UartPins>>],
  [Fits<Main.UsbInfo, Old.UsbInfo>, None<Lost<Main.UsbInfo, Old.UsbInfo>>],
  [Fits<Termios.Pty, Old.Pty>, None<Lost<Termios.Pty, Old.Pty>>],
  [Fits<Termios.RawMode, Old.RawMode>, None<Lost<Termios.RawMode, Old.RawMode>>],
  [Fits<Termios.RefusedSetting, Old.RefusedSetting>, None<Lost<Termios.RefusedSetting, Old.RefusedSetting>>],
  [Fits<Termios.Termios, Old.Termios>, None<Lost<Termios.Termios, Old.Termios>>],
  [Fits<Termios.TermiosError, Old.TermiosError>, None<Lost<Termios.TermiosError, Old.TermiosError>>],
  [Fits<Profiles.Profile, Old.Profile>, None<Lost<Profiles.Profile, Old.Profile>>],
  [Fits<Profiles.Profiles, Old.Profiles>, None<Lost<Profiles.Profiles, Old.Profiles>>],
  [Fits<Testing.VirtualDevice, Old.VirtualDevice>, None<Lost<Testing.VirtualDevice, Old.VirtualDevice>>],
  [Fits<Testing.VirtualPair, Old.VirtualPair>, None<Lost<Testing.VirtualPair, Old.VirtualPair>>],
  [Fits<Testing.VirtualPort, Old.VirtualPort>, None<Lost<Testing.VirtualPort, Old.VirtualPort>>],
  [
    Fits<Binding.BindingPortInfo, Old.BindingPortInfo>,
    None<Lost<Binding.BindingPortInfo, Old.BindingPortInfo>>,
  ],
  [Fits<Binding.PortBinding, Old.PortBinding>, None<Lost<Binding.PortBinding, Old.PortBinding>>],
  [Fits<Web.Serial, Old.Serial>, None<Lost<Web.Serial, Old.Serial>>],
  [
    Fits<Web.SerialInputSignals, Old.SerialInputSignals>,
    None<Lost<Web.SerialInputSignals, Old.SerialInputSignals>>,
  ],
  [Fits<Web.SerialPort, Old.WebSerialPort>, None<Lost<Web.SerialPort, Old.WebSerialPort>>],
  [Fits<Web.SerialPortInfo, Old.SerialPortInfo>, None<Lost<Web.SerialPortInfo, Old.SerialPortInfo>>],
];

export type Values = [
  Fits<typeof Main.SerialPort, Old.SerialPortClass>,
  Fits<typeof Main.TermiosError, Old.TermiosErrorClass>,
  Fits<typeof Binding.binding, Old.Binding>,
  Fits<typeof Binding.plugin, Bun.BunPlugin>,
  Fits<typeof Web.serial, Old.Serial>,
  Fits<
    typeof Main,
    Pick<typeof Old, "listPorts" | "watchPorts" | "resolveDevice" | "detectBoard" | "diagnose">
  >,
  Fits<
    typeof Termios,
    Pick<
      typeof Old,
      | "tcgetattr"
      | "tcsetattr"
      | "tcsetattrVerified"
      | "cfmakeraw"
      | "rawMode"
      | "tcsendbreak"
      | "tcdrain"
      | "tcflush"
      | "tcflow"
      | "isatty"
      | "ttyname"
      | "openpty"
      | "cfgetispeed"
      | "cfgetospeed"
      | "cfsetispeed"
      | "cfsetospeed"
      | "cfsetspeed"
      | "toStty"
      | "fromStty"
      | "tcgetwinsize"
      | "tcsetwinsize"
    >
  >,
  Fits<
    typeof Profiles,
    Pick<typeof Old, "defineProfiles" | "loadProfiles" | "presetNames" | "profilesSchema">
  >,
  Fits<typeof Testing, Pick<typeof Old, "virtualDevice" | "virtualPair">>,
];

/** The compiler compares a method's parameters loosely, so the ones that take several kinds are called. */
export async function calls(
  port: Main.SerialPort,
  device: Testing.VirtualDevice,
  data: Old.Data,
  delimiter: Old.Delimiter,
) {
  await port.write(data as string | ArrayBufferView | ArrayBuffer);
  await port.readUntil(delimiter);
  await port.discard("both" as Old.Direction);
  await device.reply(data as Old.Data | RegExp, data).write(data);
  port.addEventListener("disconnect", (event) => event.error.code);
  port.addEventListener("fragment", (event) => event.bytes.length);
  return (await port.readFrame({ gap: 5 })) satisfies Uint8Array;
}
