export const MAX_FILE_BYTES = 1024 * 1024;

/** These two count a file with every alias written out. */
export const MAX_VALUES = 200_000;
export const MAX_CHARACTERS = 16 * 1024 * 1024;
