/** One value for the whole process, even when Tenuto is loaded twice (as ESM and as CommonJS, say). */
export function processWide<T>(name: string, create: () => T): T {
  const store = globalThis as unknown as Record<symbol, T | undefined>;
  const key = Symbol.for(`tenuto.${name}`);
  store[key] ??= create();
  return store[key];
}
