import { cannot, portError, type TermiosError } from "../../base/error.js";
import { descriptorShortage, errnoName, systemError } from "../../sys/errno.js";
import { disciplineName, disciplineOf } from "../../sys/line-discipline.js";
import { abi } from "../../sys/target.js";

type Advice = Pick<typeof import("../../devices/advice/explain.js"), "driverName" | "refusalAdvice"> & {
  openAdvice(code: string, path: string): string | Promise<string>;
};

const NO_ADVICE: Advice = {
  driverName: () => "unknown",
  openAdvice: () => "",
  refusalAdvice: () => undefined,
};

/** Loaded only for an error, which must still get through if there is no descriptor left to load it with. */
export function loadAdvice(): Promise<Advice> {
  return import("../../devices/advice/explain.js").catch(() => NO_ADVICE);
}

export function ifSupported<Result>(request: Promise<Result>): Promise<Result | undefined> {
  return request.catch((error) => (error?.code === "ERR_UNSUPPORTED" ? undefined : Promise.reject(error)));
}

export async function unsupported(action: string, path: string, errno: number): Promise<TermiosError> {
  const { driverName } = await loadAdvice();
  const why = `its driver, ${driverName(path)}, does not support that`;
  return cannot("ERR_UNSUPPORTED", action, path, why, { syscall: "ioctl", errno });
}

/** The name of the terminal's line discipline, if that is one which keeps the bytes from `read`. */
export function foreignDiscipline(fd: number): string | undefined {
  const { N_TTY, N_PPS, N_HDLC } = abi.disciplines;
  const discipline = disciplineOf(fd);
  return discipline < 0 || [N_TTY, N_PPS, N_HDLC].includes(discipline)
    ? undefined
    : disciplineName(discipline);
}

export function heldByDiscipline(path: string, discipline: string): TermiosError {
  const reason = `the line discipline ${discipline} is attached to it`;
  const advice = "Stop the program that attached it, such as ldattach, slattach, btattach or pppd.";
  return systemError(abi.errno.EBUSY, { action: `open ${path}`, syscall: "ioctl", path, reason, advice });
}

export function disconnected(path: string, discipline?: string, cause?: unknown): TermiosError {
  const message = discipline
    ? `${path} was taken over: its line discipline was changed to ${discipline}, as ldattach or pppd do. To let another program have the port for a while, use lend.`
    : `${path} was disconnected: it was unplugged, or its far end hung up.`;
  return portError("ERR_DISCONNECTED", path, message, { cause });
}

export async function openError(path: string, syscall: string, errno: number): Promise<TermiosError> {
  // Bun remembers a failed import for good, so none is tried without a descriptor to spare.
  const exhausted = errno === abi.errno.EMFILE || errno === abi.errno.ENFILE;
  const advice = exhausted ? "" : await (await loadAdvice()).openAdvice(errnoName(errno), path);
  return systemError(errno, { action: `open ${path}`, syscall, path, advice });
}

/** Call it before code is loaded for an open, as Bun remembers for good that it could not find a file. */
export function requireDescriptors(path: string): void {
  const errno = descriptorShortage();
  if (errno) throw systemError(errno, { action: `open ${path}`, syscall: "open", path });
}
