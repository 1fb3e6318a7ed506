export const DEEPEST_NESTING = 32;
/** Counted with YAML's aliases and the variables expanded. */
export const MOST_VALUES = 500_000;
/** Checking stops here: wording a problem costs far more than reading a key. */
export const MOST_PROBLEMS = 1000;
export const MOST_BYTES = 2 * 2 ** 20;
export const MOST_FILES = 1000;
/** Long text counts as one value for each so many characters. */
export const CHARACTERS_PER_VALUE = 64;
