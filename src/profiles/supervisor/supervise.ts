import type { Profiles } from "../profiles.js";
import type { Handlers } from "./supervisor.js";
import type { Handler, Supervisor } from "./types.js";

/**
 * Keeps a handler running on each profile's port. It takes handlers by name, or one for all the profiles that have
 * a device, and skips those that are disabled. It keeps the process alive while any handler is waiting or running.
 *
 * It waits for the device, opens it, and calls the handler once for each connection, whether or not the profile has
 * `reconnect`. When the device goes, or is silent for `afterSilence`, the port ends and `signal` aborts. Reads
 * without that signal still get the input that had arrived. The next call waits 2 s at most for the last to end.
 *
 * A handler that returns while its device is there is `done`, and a replug does not call it again; to serve every
 * connection, end it with `await port.closed`. One that throws is called again on a new port, after the delays of
 * `reconnect`. It has `failed` once it has thrown, or its device has been away, for `giveUpAfter`. A call that lasts
 * 10 s starts that time and the delays afresh. An open that `reconnect` would not repeat fails at once, as when two
 * devices match or a setting is refused.
 *
 * With `multiple`, each device that matches has a handler and a status from its arrival to its removal, so a
 * replugged device is a new one. While there is none, the profile has one `waiting` status, and never gives up.
 *
 * An absent device costs no timer where the kernel can announce its arrival. On the network, and for a selector in
 * a container that was given single devices, it is looked for at the delays of `reconnect`.
 *
 * @example
 * ```ts
 * import { loadProfiles, supervise } from "bun-termios/profiles";
 *
 * const agent = supervise(await loadProfiles("ports.toml"), async (port, { name }) => {
 *   for await (const line of port.lines()) console.log(name, line);
 * });
 * process.once("SIGTERM", () => agent.close());
 * ```
 */
export function supervise<Name extends string, App, Apps extends Record<Name, unknown>>(
  profiles: Profiles<Name, App, Apps>,
  handlers: NoInfer<
    Handler<Name, Apps[Name]> | { readonly [Key in Name]?: Handler<Key, Apps[Key]> | undefined }
  >,
): Supervisor<Profiles<Name, App, Apps>> {
  // A program that only opens its profiles loads none of this.
  const { ProfileSupervisor }: typeof import("./supervisor.js") = require("./supervisor.js");
  const supervisor: EventTarget = new ProfileSupervisor(profiles, handlers as Handlers);
  return supervisor as Supervisor<Profiles<Name, App, Apps>>;
}
