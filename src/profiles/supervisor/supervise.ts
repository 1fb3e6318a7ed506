import type { Profiles } from "../profiles.js";
import type { Handlers } from "./supervisor.js";
import type { Handler, Supervisor } from "./types.js";

/**
 * Calls a handler once for each connection of its profile's device, with or without `reconnect`. It takes handlers by
 * name, or one for all, and skips disabled profiles. It keeps the process alive while any is waiting or running.
 *
 * When the device goes, the port ends and `signal` aborts, but reads without that signal still get the input that had
 * arrived. The next call waits 2 s at most for the last to end.
 *
 * A handler that returns while its device is there is `done`, even after a replug. One that throws is called again
 * after the delays of `reconnect`, and has `failed` after `giveUpAfter` of throws or absence. A call that lasts 10 s
 * resets both. An open that `reconnect` would not repeat fails at once.
 *
 * With `multiple`, a replugged device is a new one. While none matches, the profile has one `waiting` status, and
 * never gives up.
 *
 * An absent device is polled only on the network, and for a selector in a container that was given single devices.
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
