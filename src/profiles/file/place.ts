/** What Bun's parsers do not tell of a value: where its key stands, and how it was written. */
export interface Place {
  line?: number | undefined;
  /** A number, or another unquoted value, as it stands in the file. */
  spelling?: string | undefined;
  /** A YAML tag on the value, other than those of YAML itself. */
  tag?: string | undefined;
  /** Those of a list go by their index. */
  members?: Map<string, Place> | undefined;
  lastItem?: Place | undefined;
  /** An earlier line on which the same key was given. */
  earlier?: number | undefined;
}

/** Gives the line of each offset, for offsets in rising order. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let end = text.indexOf("\n");
  return (offset) => {
    for (; end !== -1 && end < offset; end = text.indexOf("\n", end + 1)) line++;
    return line;
  };
}
