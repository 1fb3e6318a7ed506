/** A port's totals since `open`, through all reconnections. */
export interface PortStats {
  /** The bytes received, whether or not they have been read. */
  readonly received: number;
  /** The bytes that the kernel has taken, as in `bytesWritten`. */
  readonly sent: number;
  /** When the last byte came, in milliseconds since the epoch. It is undefined until one has. */
  readonly lastReceived: number | undefined;
  /** The calls that have timed out, and each unanswered attempt of a `Conversation`. */
  readonly timeouts: number;
  /** The breaks, damaged bytes and overruns that the port was told of. See the option `lineErrors`. */
  readonly lineErrors: number;
  /** The `fragment` events. */
  readonly fragments: number;
  /** The `reconnect` events. */
  readonly reconnects: number;
}
