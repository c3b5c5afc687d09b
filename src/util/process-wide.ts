/** One value for the whole process, even when Tenuto is loaded twice (as ESM and as CommonJS, say). */
export function processWide<T>(name: string, create: () => T): T {
  const store = globalThis as unknown as Record<symbol, T | undefined>;
  return (store[Symbol.for(`tenuto.${name}`)] ??= create());
}
