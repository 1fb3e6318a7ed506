// Overlays in armbianEnv.txt or extlinux.conf that were to turn a UART on, and did not.
import {
  type BootLoader,
  bootLoaders,
  type Fault,
  isNamedForUart,
  type OverlayRequest,
  readOverlay,
  uartNumberIn,
  uartsTurnedOnBy,
} from "../boards/boot-loaders/index.js";
import { isEnabled } from "../boards/device-tree.js";
import { cite } from "../boards/typed-line.js";
import { names } from "../system/files.js";
import type { Finding } from "../types.js";
import type { Machine } from "./machine.js";

export function* checkOverlays({ board }: Machine): Iterable<Finding> {
  if (!board || board.soc) return;
  const { root } = board;
  const loaders = bootLoaders(root);
  for (const loader of loaders) {
    const requests = loader.requests();
    for (const request of requests.filter((one) => hasFailed(one, loader, root))) {
      const finding = { severity: "warning", path: request.file } as const;
      if (loader !== loaders[0]) {
        const message = `${cite(request)}, but U-Boot boots by extlinux.conf when there is one, and never reads that file.`;
        yield {
          code: "config-wrong-file",
          ...finding,
          message,
          fix: loaders[0]?.howToLoad("the overlay's path") ?? "",
        };
        continue;
      }
      const fault = request.fault ?? faultInFile(request, root) ?? faultInOthers(loader, requests, root);
      yield {
        code: fault ? "config-overlay" : "config-not-applied",
        ...finding,
        message: `${cite(request)}, but ${request.name} is not applied${fault ? `: ${fault.cause}` : ""}.`,
        fix:
          fault?.fix ??
          "Reboot. If that is done, watch the serial console at boot: only there does the boot loader say why.",
      };
    }
  }
}

/** The running device tree decides: an overlay whose UART is on needs no advice, however it was asked for. */
function hasFailed({ name, overlay, fault }: OverlayRequest, loader: BootLoader, root: string): boolean {
  // One that was to move a UART to other pins leaves no such trace, but it cannot have been loaded.
  if (overlay === undefined && isNamedForUart(name) && loader.installed().size > 0) return true;
  const nodes = uartsTurnedOnBy(name, overlay, root);
  if (nodes.length > 0) return !nodes.every(isEnabled);
  if (!isNamedForUart(name)) return false;
  const contents = overlay === undefined ? undefined : readOverlay(overlay, root);
  if (contents) return contents.unknownLabels.length > 0;
  return fault !== undefined || uartNumberIn(name) !== undefined;
}

function faultInFile({ name, overlay }: OverlayRequest, root: string): Fault | undefined {
  const contents = overlay === undefined ? undefined : readOverlay(overlay, root);
  if (contents === undefined) {
    const fix = `Install it again, or compile its source with \`dtc -@ -O dtb\`, and reboot.`;
    return { cause: `${overlay} is not a compiled overlay`, fix };
  }
  const [label] = contents.unknownLabels;
  if (label === undefined) return undefined;
  if (names(`${root}/__symbols__`).length === 0) {
    const fix = "Use a device tree that was compiled with `dtc -@`, or change the tree itself.";
    return {
      cause: "this board's device tree was compiled without the labels that an overlay refers to",
      fix,
    };
  }
  return {
    cause: `${overlay} refers to \`${label}\`, which this board's device tree does not have`,
    fix: `Remove ${name}, or use one made for this chip and kernel, and reboot.`,
  };
}

function faultInOthers(
  loader: BootLoader,
  requests: readonly OverlayRequest[],
  root: string,
): Fault | undefined {
  if (!loader.allOrNothing) return undefined;
  for (const request of requests) {
    const fault = request.fault ? undefined : faultInFile(request, root);
    if (fault)
      return { ...fault, cause: `the boot script drops every overlay when one fails, and ${fault.cause}` };
  }
  return undefined;
}
