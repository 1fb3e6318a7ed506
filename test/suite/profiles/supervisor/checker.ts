// Holds the log of a scenario against what the manual says of `supervise`. It imports nothing of the library.
import { deepEqual, equal, ok } from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";

const STOP_TIMEOUT = 2000;
/** More than the machine's calls take, for all that one step needs. */
const LATENCY = 70;

/** Throws at the first fault. Returns the names of the situations that the log contains. */
export function check(log) {
  const events = log.map((event, index) => ({ ...event, index }));
  const byType = Map.groupBy(events, ({ type }) => type);
  const all = (type) => byType.get(type) ?? [];
  const byOpen = Map.groupBy(events, ({ type, open }) => `${type} ${open}`);
  const of = (type, { open }) => byOpen.get(`${type} ${open}`) ?? [];
  const [[stop], [stopped], [rest], [end]] = ["stop", "stopped", "rest", "end"].map(all);
  const seen = new Set();

  /** A profile as it was at some event, with the loads at which that version of it began and ended. */
  function versionAt(name, { index }) {
    const loads = all("load");
    const position = loads.findLastIndex((load) => load.index <= index);
    const profile = loads[position].ports[name];
    const differs = (load) => !isDeepStrictEqual(load.ports[name], profile);
    const from = loads[loads.slice(0, position).findLastIndex(differs) + 1];
    return { profile, from, until: loads.slice(position).find(differs) ?? stop };
  }
  const matches = ({ device }, { usb, serial }) => device.usb === usb && (device.serial ?? serial) === serial;

  const calls = all("call").map((call) => {
    const [opened] = of("open", call);
    const plug = all("plug").find(({ adapter }) => adapter === opened.adapter);
    const unplug = all("unplug").find(({ adapter }) => adapter === opened.adapter);
    const [[abort], [closed], [returned], [threw]] = ["abort", "close", "return", "throw"].map((type) =>
      of(type, call),
    );
    const version = versionAt(call.name, call);
    // The calls that one status stands for.
    const owner = [call.name, version.from.index, version.profile?.multiple && plug.adapter].join();
    return { ...call, ...version, opened, plug, unplug, abort, closed, returned, threw, owner };
  });

  for (const call of calls) {
    const { open, profile, until, opened, plug, unplug, abort, closed, returned, threw } = call;
    const holds = (condition, what) => ok(condition, `open ${open} (${call.name}, ${call.style}): ${what}`);
    holds(of("call", call).length === 1, "called twice for one connection");
    holds(profile?.enabled && call.index < stop.index, "called for a profile that should not run");
    holds(matches(profile, plug), "given another device");
    holds(opened.baudRate === profile.baudRate && isDeepStrictEqual(call.app, profile.app), "an old profile");
    holds(abort && closed, "never aborted or never closed");

    const before = (event) => event && event.index < abort.index;
    const lastHeard = of("said", call).findLast(before) ?? opened;
    const silentAt = lastHeard.at + (profile.reconnect.afterSilence ?? Number.POSITIVE_INFINITY);
    const causes = { unplug, reload: until !== stop && until, stop, returned, threw };
    const cause =
      Object.keys(causes).find((name) => before(causes[name])) ?? (abort.at >= silentAt && "silence");
    holds(cause, "interrupted for no reason of its own");
    seen.add(`${call.style} ended by ${cause}`).add(cause);
    const due = Math.min(silentAt, ...Object.values(causes).flatMap((event) => (event ? [event.at] : [])));
    holds(abort.at <= due + LATENCY, "its signal came late");
    if (cause === "silence") holds(abort.code === "ERR_DISCONNECTED", "silence is no disconnection");
    holds(closed.at <= until.at + STOP_TIMEOUT + LATENCY, "its port outlasted the bound");

    const lines = of("read", call).map(({ line }) => line);
    holds(
      lines.every((line, number) => line === `${open}:${number}`),
      "input out of order, or another's",
    );
    const lost = abort.code === "ERR_DISCONNECTED";
    if (call.style === "reads" || (call.style === "readsSlowly" && lost)) {
      const said = of("said", call).filter((event) => before(event) && (lost || event.at < abort.at));
      holds(lines.length >= said.length, "input was lost");
      if (of("read", call).some((event) => !before(event))) seen.add("input read after the disconnection");
    }
    if (all("load").some(({ index }) => index > call.index && index < abort.index && index < until.index))
      seen.add("open through a reload");
  }

  for (const series of Map.groupBy(calls, ({ owner }) => owner).values()) {
    let throws = 0;
    for (const [number, call] of series.entries()) {
      const { abort, closed, returned, threw, unplug, profile } = call;
      const next = series[number + 1];
      const holds = (condition, what) => ok(condition, `after open ${call.open} (${call.name}): ${what}`);
      const lost = abort.code === "ERR_DISCONNECTED" || unplug?.index < closed.index;
      throws = lost ? 0 : threw && threw.at - call.at >= 10_000 - LATENCY ? 1 : throws + 1;
      if (!next) continue;
      holds(lost || threw, "called again although it was done");
      holds(closed.index < next.opened.index, "two ports at once");
      holds(
        (returned ?? threw)?.index < next.index || next.at >= abort.at + STOP_TIMEOUT,
        "two calls at once",
      );
      const { initialDelay, maxDelay } = profile.reconnect;
      // A change in /dev puts the delay back to its first value.
      const quiet = !all("change").some(
        ({ status }) => status.name === call.name && status.error?.code === "EACCES",
      );
      const least = Math.min(initialDelay * 2 ** (quiet ? Math.max(throws - 1, 0) : 0), maxDelay);
      const replugged = next.plug !== call.plug;
      if (replugged) throws = 0;
      // The last attempt is made when `giveUpAfter` is over, however soon that is.
      if (profile.reconnect.giveUpAfter !== undefined) continue;
      holds(next.opened.at >= closed.at + least, `restarted sooner than ${least} ms`);
      if (least > initialDelay) seen.add("a longer delay");
    }
  }

  for (const change of all("change").filter(({ status }) => status.state === "failed")) {
    const { name } = change.status;
    const { profile, from } = versionAt(name, change);
    const limit = profile?.reconnect.giveUpAfter;
    // The event comes a microtask after the failure, and a reload may lie between.
    if (from.at === change.at) continue;
    const lastLoss = calls.findLast(
      (call) => call.name === name && call.index < change.index && call.abort.code === "ERR_DISCONNECTED",
    );
    const since = Math.max(from.at, profile.multiple ? 0 : (lastLoss?.abort.at ?? 0));
    ok(change.at >= since + limit, `${name} failed before giveUpAfter`);
    seen.add(`failed with ${change.status.error.code ?? "a throw"}`);
  }

  deepEqual(all("busy"), [], "a port was opened while another profile, or an old version, still had it");
  equal(all("change").filter(({ status }) => status.state === "running").length, calls.length);
  for (const { load, at } of all("loaded"))
    ok(at <= events[load - 1].at + STOP_TIMEOUT + LATENCY, "a slow reload");
  equal(all("loaded").length, all("load").length - 1, "a reload never resolved");

  if (rest) checkRest();
  ok(stopped.at <= stop.at + STOP_TIMEOUT + LATENCY, "the close took too long");
  for (const opened of all("open"))
    ok(of("close", opened)[0]?.index < stopped.index, "a port outlived the close");
  ok(
    all("attempt").every(({ index }) => index < stop.index),
    "an attempt after the close",
  );
  ok(
    end.statuses.every(({ state }) => state === "done" || state === "failed"),
    "a state outlived the close",
  );
  equal(end.watches, 0);
  return seen;

  /** With nothing left to happen, each device has its handler, the status is true, and no timer is set. */
  function checkRest() {
    const { ports } = all("load").at(-1);
    const present = all("plug").filter(
      ({ adapter }) => !all("unplug").some((gone) => gone.adapter === adapter),
    );
    let timers = 0;
    const expected = Object.entries(ports).flatMap(([name, profile]) => {
      if (!profile.enabled) return [];
      const { from } = versionAt(name, rest);
      const devices = present.filter((plug) => matches(profile, plug));
      const own = calls.filter((call) => call.name === name && call.from === from);
      const stateOf = (list, there) => {
        const last = list.at(-1);
        const restarts = Math.max(list.length - 1, 0);
        const received = list.flatMap((call) =>
          of("said", call).filter(({ index }) => index < call.closed.index),
        );
        const running = last?.abort.index > rest.index;
        const returned =
          last?.returned?.index < last?.abort.index && !(last.unplug?.index < last.closed.index);
        const mayFail = profile.reconnect.giveUpAfter !== undefined && (there || !profile.multiple);
        const states = running
          ? ["running"]
          : returned
            ? ["done"]
            : mayFail
              ? ["failed"]
              : there
                ? []
                : ["waiting"];
        // It returned just as its device went, so either is right.
        if (!running && last?.returned?.index < last?.abort.index) states.push("done");
        if (running)
          timers +=
            Number(profile.reconnect.afterSilence !== undefined) + Number(last.style === "readsSlowly");
        return {
          name,
          states,
          restarts,
          said: received.length > 0,
          path: running ? last.opened.path : undefined,
        };
      };
      if (!profile.multiple) return [stateOf(own, devices.length > 0)];
      if (devices.length > 1) seen.add("identical devices");
      if (devices.length === 0) return [stateOf([], false)];
      return devices.map((plug) =>
        stateOf(
          own.filter((call) => call.plug === plug),
          true,
        ),
      );
    });
    equal(rest.statuses.length, expected.length, "the number of statuses");
    for (const [index, { name, states, restarts, said, path }] of expected.entries()) {
      const status = rest.statuses[index];
      ok(states.includes(status.state), `${name} is ${status.state} at rest, and not one of [${states}]`);
      deepEqual([status.name, status.restarts, status.path], [name, restarts, path ?? status.path]);
      equal(status.stats.received > 0, said, `the stats of ${name}`);
    }
    ok(rest.timers <= timers, "a timer runs while nothing happens");
    if (timers === 0 && rest.statuses.some(({ state }) => state === "waiting"))
      seen.add("idle while waiting");
  }
}
