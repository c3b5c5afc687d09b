const BINDINGS = 'const { Array, Error, JSON, Map, Number, Object, Promise, Set, String, Symbol } = globalThis; ';

/**
 * The SDK's promise hook compiles three functions for each promise, with `promise.constructor.constructor(source)`.
 * This has them ready. It must run before the SDK freezes `Promise`, and so cannot be in a module.
 */
const HOOK_LOOKUPS = `{
  const scope = globalThis;
  const [activator, error] = [() => scope.__TEMPORAL_ACTIVATOR__, () => scope.Error];
  const compile = function (...args) {
    if (args[0] === 'return globalThis.__TEMPORAL_ACTIVATOR__') return activator;
    return args[0] === 'return globalThis.Error' ? error : Function(...args);
  };
  Reflect.defineProperty(Promise, 'constructor', { value: compile });
} `.replaceAll(/\n\s*/g, ' ');

/**
 * Binds some globals for the whole bundle. A lookup on the sandbox's global object is slow, and with `Error` bound, the
 * engine can give the SDK's promise hook another one. It goes on the second line, which the source map leaves out.
 */
export const bindGlobals = (bundle: string): string => bundle.replace('\n', `\n${BINDINGS}${HOOK_LOOKUPS}`);
