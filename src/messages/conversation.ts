import type { AsyncLocalStorage } from "node:async_hooks";
import { invalidOptions } from "../base/arguments.js";
import { TermiosError } from "../base/error.js";
import { copyOf } from "../base/remedy.js";
import { printable, show } from "../base/text.js";
import { checkFraming, endsLoop, type Framing, internalsOf } from "../port/for-messages.js";
import type { SerialPort } from "../port/index.js";
import { checkType } from "./argument-checks.js";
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
 * Requests and replies on one port, which any number of tasks can share. Calls take turns in the order in which
 * they were made, and a message is not sent until the call before it has ended. Frames that no request claims
 * are kept for a `for await` loop over the conversation.
 *
 * Make one conversation for a port, not one for each device on a bus. It reads only while a call is running or
 * a loop is waiting, so an idle one keeps no process alive and needs no closing. At other times the port can be
 * read directly.
 *
 * Its calls never throw: they reject. A disconnection or a close rejects the running call and all that are
 * waiting. With `reconnect`, the conversation can be used again once the device is back.
 *
 * @example
 * ```ts
 * import { SerialPort } from "bun-termios";
 * import { Conversation, lines } from "bun-termios/messages";
 *
 * await using port = await SerialPort.open("/dev/ttyUSB2", { baudRate: 115_200 });
 * const modem = new Conversation(port, lines({ send: "\r" }), { pause: 20 });
 *
 * await modem.request("AT", { accept: /^OK$/ }); // "OK"
 * await modem.collect("AT+CSQ", { accept: /^\+CSQ:/, until: /^(OK|ERROR)$/ }); // ["+CSQ: 21,0", "OK"]
 * ```
 */
export class Conversation<Frame> implements AsyncIterable<Frame> {
  readonly #port: SerialPort;
  readonly #input: Input<Frame>;
  readonly #secrecy: Secrecy;
  readonly #route: Route<Frame>;
  readonly #calls: Turn<Frame>;
  /** The queue of the steps of the running `exclusive`. */
  #steps: TurnQueue | undefined;

  /** Takes an open port, the framing of its messages, and defaults for every call. Bad arguments throw. */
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
      exchanger: new Exchanger(port, this.#input, internals.tracer),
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
   * Sends a message, and resolves with the first frame that `accept` takes. A frame that began before the
   * sending is never the reply. Frames that are not accepted are unclaimed, and leave the timer running.
   * If an earlier call was retried or aborted, the message waits for the replies that are still owed to it.
   *
   * At the time-out it rejects with `ETIMEDOUT`. The error says what was sent and what did arrive, and has the
   * first 256 bytes of that in `partial`. A damaged frame goes to the port's `fragment` event, and the wait goes on.
   */
  request(message: Message, options?: RequestOptions<Frame>): Promise<Frame> {
    return this.#calls.request(message, options);
  }

  /**
   * Sends a message, and resolves with the frames that `accept` takes, followed by the one that matches `until`.
   * One `timeout` covers them all, and `idleTimeout` each one. If a frame was damaged or too long meanwhile, the reply may be incomplete, and
   * so the call rejects with that error once the last frame has come. The frames of a call that fails are unclaimed.
   * If an attempt times out halfway through a reply, the retry waits one `timeout` for the rest. If that does not
   * come, a reply that starts with another frame may be the rest, and is not taken.
   */
  collect(message: Message, options: CollectOptions<Frame>): Promise<Frame[]> {
    return this.#calls.collect(message, options);
  }

  /**
   * Sends a message that has no reply, such as a broadcast, in its turn. It resolves once the message has left the
   * transmitter, or with `echo`, once it has come back. The next call's `pause` counts from then.
   */
  send(message: Message, options?: SendOptions): Promise<void> {
    return this.#calls.send(message, options);
  }

  /**
   * Waits for its turn, and then runs a task between whose steps no other call comes. It resolves with the task's
   * result, once any step that the task has left running has ended. The options are defaults for the steps; the
   * task as a whole has no time limit, and a `signal` ends only its steps and its wait for the turn.
   *
   * The task must make its steps through `turn`. A call on the conversation itself would wait for the task to end,
   * so one that comes from inside the task rejects with `EDEADLK`, even if the task does not await it.
   *
   * @example
   * ```ts
   * import type { Conversation } from "bun-termios/messages";
   * declare const modem: Conversation<string>;
   *
   * await modem.exclusive(async (turn) => {
   *   await turn.request('AT+CMGS="+15550100"', { accept: /^>$/ });
   *   await turn.request("Hello\x1a", { raw: true, accept: /^OK$/, timeout: 60_000 });
   * });
   * ```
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
   * Gives the frames that no request has claimed, in order, starting with those from before the loop. Each goes to
   * one loop only. The loop ends when the port is closed, and throws on a disconnection, unless the port has
   * `reconnect`. Damaged frames go to the port's `fragment` event.
   *
   * A slow loop, or none, never holds up a request. Up to 1024 frames or 1 MiB are kept. Beyond that the oldest is
   * dropped, and goes to the `fragment` event with an `error` whose code is `ENOBUFS`.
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
      "the call comes from inside this conversation's own `exclusive`, and would wait for it for ever. Use the turn that the task is given.";
    throw this.#misuse("EDEADLK", action, why);
  }

  #misuse(code: TermiosError["code"], action: string, why: string): TermiosError {
    const { path } = this.#port;
    return new TermiosError(code, printable(`Cannot ${action} on ${path}: ${why}`), { path });
  }
}
