export const snakeCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

export const camelCase = (key: string): string => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** Renames an object's own keys, and none of those inside its values, which are the user's. */
export function renameKeys<Result>(object: object, rename: (key: string) => string): Result {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [rename(key), value])) as Result;
}
