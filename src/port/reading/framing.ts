/** A rule that splits bytes into frames. It keeps no state, so it can serve many ports. */
export interface Framing<Frame> {
  /**
   * Says what the unread bytes, at least one, start with, or returns nothing to ask for more. It must not change
   * them, but a frame may hold a view of them. If it throws or returns an impossible count, they are dropped with
   * `ERR_INVALID_FRAMING`. A framing that wraps another should pass `context` on.
   */
  decode(bytes: Uint8Array, context?: DecodeContext): Decoded<Frame> | undefined;
  /** Turns a conversation's message into what is sent. It is optional. */
  encode?(message: string | Uint8Array): string | Uint8Array;
  /**
   * The most bytes that `decode` is shown, 65,536 by default. If it still asks for more and more have come,
   * those that it was shown are dropped with `ERR_FRAME_TOO_LONG`.
   */
  readonly maxLength?: number | undefined;
}

/** What `decode` has found at the start of the bytes. */
export type Decoded<Frame> =
  | {
      /** What the reader gets. */
      readonly frame: Frame;
      /** How many bytes the frame takes up. */
      readonly length: number;
    }
  | {
      /** How many bytes are a fragment. */
      readonly skip: number;
      /** `"filler"` is normal between frames, and is not reported. `"too-long"` gives `ERR_FRAME_TOO_LONG`. */
      readonly reason?: "filler" | "too-long" | undefined;
    };

/** What the port knows of the bytes that `decode` is shown. */
export interface DecodeContext {
  /** How many bytes `decode` had when it last asked for more. Search on from there to keep the cost linear. */
  readonly seen: number;
  /**
   * Whether these are the tail of a frame that was too long or damaged. A framing with no start marker should skip to
   * its end.
   */
  readonly torn: boolean;
  /** Whether a line error or a disconnection follows, so that no more can come. */
  readonly final: boolean;
  /** The byte before these, if a framing took it. */
  readonly previous: number | undefined;
  /** When the first byte arrived, in milliseconds since the epoch. */
  readonly time: number;
  /**
   * How many bytes, at least `from`, come before the first silence of `gap` milliseconds. With none yet, it returns
   * nothing, and `decode` is called again once there is one. With `bytes.length` for `from`, it times out half a
   * frame.
   */
  findSilence(gap: number, from: number): number | undefined;
}
