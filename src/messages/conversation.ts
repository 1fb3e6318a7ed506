import type { AsyncLocalStorage } from "node:async_hooks";
import { checkType, invalidOptions } from "../base/arguments.js";
import { TermiosError } from "../base/error.js";
import { copyOf } from "../base/remedy.js";
import { printable, show } from "../base/text.js";
import { checkFraming, endsLoop, type Framing, internalsOf } from "../port/for-messages.js";
import type { SerialPort } from "../port/index.js";
import { Exchanger } from "./exchanger.js";
import { Input } from "./input.js";
import {
  CONVERSATION_KEYS,
  type CollectOptions,
  type ConversationOptions,
  DEFAULTS,
  type Message,
  type RequestOptions,
  type SendOptions,
  settingsOf,
} from "./options.js";
import { type Secrecy, secrecyOf } from "./secrecy.js";
import { type Route, type Turn, turnOn } from "./turn.js";
import { TurnQueue } from "./turn-queue.js";

/** For the code that is running: the turns inside whose tasks it was started, each known by its queue. */
let enclosingTurns: AsyncLocalStorage<readonly TurnQueue[]> | undefined;
/** The turns whose tasks have not ended. */
const runningTurns = new WeakSet<TurnQueue>();

/**
 * Requests and replies on one port. Calls run one at a time, in order. It reads only while a call or a loop is
 * waiting, so an idle one needs no closing, and the port can then be read directly.
 *
 * Its calls never throw: they reject. A disconnection or a close rejects all of them. With `reconnect`, it works
 * again once the device is back.
 */
export class Conversation<Frame> implements AsyncIterable<Frame> {
  readonly #port: SerialPort;
  readonly #input: Input<Frame>;
  readonly #secrecy: Secrecy;
  readonly #route: Route<Frame>;
  readonly #calls: Turn<Frame>;
  /** The queue of the steps of the running `exclusive`. */
  #steps: TurnQueue | undefined;

  /** The options are defaults for every call. Bad arguments throw. */
  constructor(port: SerialPort, framing: Framing<Frame>, options: ConversationOptions = {}) {
    const action = "start a conversation";
    const internals = internalsOf(port);
    if (internals === undefined)
      throw invalidOptions(action, {
        key: "port",
        message: `${show(port)} is not allowed; use the result of \`await SerialPort.open\`.`,
      });
    checkFraming(action, framing);
    this.#port = port;
    this.#input = new Input(internals.reader, framing);
    this.#secrecy = secrecyOf(internals.tracer);
    this.#route = {
      exchanger: new Exchanger(port, this.#input, internals),
      framing,
      queue: new TurnQueue(),
      settings: settingsOf(action, DEFAULTS, options, CONVERSATION_KEYS),
      admit: (call) => this.#refuseInsideTurn(call),
    };
    this.#calls = turnOn(this.#route);
    internals.onDisconnect((error) => this.#interrupt(error));
    // Each call then fails with the port's own error, even if an exclusive task never ends.
    void port.closed.then(() => this.#route.queue.letAllIn());
  }

  /**
   * Sends a message, and resolves with the first frame that `accept` takes. A frame that began before the sending is
   * never the reply. After a retried or aborted call, it first waits for the replies that are still owed. A damaged
   * frame is a fragment, and the wait goes on.
   */
  request(message: Message, options?: RequestOptions<Frame>): Promise<Frame> {
    return this.#calls.request(message, options);
  }

  /**
   * Sends a message, and resolves with the frames that `accept` takes, and then the one that matches `until`. If a
   * frame was damaged or too long, it rejects with that error after the last frame. A failed call's frames are
   * unclaimed.
   *
   * If an attempt times out in mid-reply, the retry waits one `timeout` for the rest. If that does not come, a reply
   * that starts with another frame may be the rest, and is not taken.
   */
  collect(message: Message, options: CollectOptions<Frame>): Promise<Frame[]> {
    return this.#calls.collect(message, options);
  }

  /**
   * Sends a message that has no reply. It resolves once the message has left the transmitter, or with `echo`, has
   * come back. The next `pause` counts from then.
   */
  send(message: Message, options?: SendOptions): Promise<void> {
    return this.#calls.send(message, options);
  }

  /**
   * Runs a task while all other calls wait, and resolves with its result once its steps have ended. The options are
   * defaults for the steps. The task itself has no time limit, and a `signal` ends only its steps and its wait for
   * the turn.
   *
   * The task must use `turn`. Its calls on the conversation itself reject with `EDEADLK`, even if not awaited.
   */
  async exclusive<Result>(
    task: (turn: Turn<Frame>) => Result | PromiseLike<Result>,
    options: ConversationOptions = {},
  ): Promise<Result> {
    const action = "take an exclusive turn";
    const { queue, exchanger } = this.#route;
    this.#refuseInsideTurn(action);
    checkType(action, "task", task, "function");
    const settings = settingsOf(action, this.#route.settings, options, CONVERSATION_KEYS);
    // Loaded here, as most programs never need it.
    enclosingTurns ??= new (process.getBuiltinModule("node:async_hooks").AsyncLocalStorage)();
    const enclosing = enclosingTurns;
    await queue.enter(settings.signal);
    const steps = new TurnQueue();
    const admit = (call: string): void => {
      if (!runningTurns.has(steps))
        throw this.#misuse(
          "EINVAL",
          call,
          "this turn has ended. Await every step inside the task of `exclusive`.",
        );
    };
    this.#steps = steps;
    runningTurns.add(steps);
    try {
      const turns = [...(enclosing.getStore() ?? []).filter((turn) => runningTurns.has(turn)), steps];
      // A listener for an event that a step sets off is no part of the task, and may well wait for its turn.
      const run: typeof exchanger.run = (...step) => enclosing.run([], () => exchanger.run(...step));
      const turn = turnOn({ ...this.#route, exchanger: { run }, queue: steps, settings, admit });
      return await enclosing.run(turns, task, turn);
    } finally {
      runningTurns.delete(steps);
      await steps.idle();
      this.#steps = undefined;
      queue.leave();
    }
  }

  /**
   * Gives the unclaimed frames in order, including those from before the loop, each to one loop only. It ends at
   * `close`, and throws on a disconnection without `reconnect`.
   *
   * A slow loop never holds up a request. Beyond 1024 frames or 1 MiB, the oldest becomes a fragment with `ENOBUFS`.
   */
  async *[Symbol.asyncIterator](): AsyncGenerator<Frame, void, undefined> {
    const input = this.#input;
    const { signal } = this.#route.settings;
    for (;;) {
      signal?.throwIfAborted();
      const unclaimed = input.unclaimed.take();
      if (unclaimed) yield unclaimed.frame;
      else {
        try {
          await input.waitForUnclaimed(signal);
        } catch (error) {
          if (endsLoop(error)) return;
          throw this.#secrecy.redact(error);
        }
      }
    }
  }

  #interrupt(error: TermiosError): void {
    this.#route.queue.rejectWaiting(() => copyOf(error));
    this.#steps?.rejectWaiting(() => copyOf(error));
    this.#input.interrupt(copyOf(error));
  }

  #refuseInsideTurn(action: string): void {
    const steps = this.#steps;
    if (steps === undefined || !runningTurns.has(steps) || !enclosingTurns?.getStore()?.includes(steps))
      return;
    const why =
      "the call comes from inside this conversation's own `exclusive`, and would deadlock. Use the turn that the task is given.";
    throw this.#misuse("EDEADLK", action, why);
  }

  #misuse(code: TermiosError["code"], action: string, why: string): TermiosError {
    const { path } = this.#port;
    return new TermiosError(code, printable(`Cannot ${action} on ${path}: ${why}`), { path });
  }
}
