const BINDINGS = 'const { Array, Error, JSON, Map, Number, Object, Promise, Set, String, Symbol } = globalThis; ';

/**
 * Binds some globals for the whole bundle. A lookup on the sandbox's global object is slow, and with `Error` bound, the
 * engine can give the SDK's promise hook another one. It goes on the second line, which the source map leaves out.
 */
export const bindGlobals = (bundle: string): string => bundle.replace('\n', `\n${BINDINGS}`);
