/*
 * What stands in the sandbox for the code that the split left out. Stored flow code calls it by the name of its global,
 * so the global and its methods must stay as they are.
 */
import { brandError, TenutoError } from '../util/errors.js';

/** Code that would not mean the same in the sandbox as it does in Node. */
export class SplitError extends TenutoError {}
brandError(SplitError, 'SplitError');

export const LEFT_OUT_GLOBAL = '__leftOut';

type Thrower = () => never;

interface LeftOut {
  /** Throws, naming the caller's file and line. */
  (name?: string): never;
  /** A value that may be copied and passed around, and that calls `thrower` on any other use. */
  value(thrower: Thrower): unknown;
  /** Gives its argument, for a test such as `if`. Throws if that is a `value`. */
  tested<T>(given: T): T;
  /** Turns the throwing methods under `keys` into getters, which are not enumerable so that `object` can be copied. */
  hide<T extends Record<string, unknown>>(object: T, keys: string[]): T;
}

function value(thrower: Thrower): unknown {
  const traps = new Proxy({}, { get: () => thrower });
  return new Proxy(function () {}, traps);
}

function tested<T>(given: T): T {
  if (typeof given === 'function') Reflect.isExtensible(given);
  return given;
}

function hide<T extends Record<string, unknown>>(object: T, keys: string[]): T {
  for (const key of keys) {
    Object.defineProperty(object, key, {
      enumerable: false,
      get: object[key] as Thrower,
      set(given: unknown) {
        Object.defineProperty(this, key, { value: given, enumerable: true, writable: true, configurable: true });
      },
    });
  }
  return object;
}

/** `onReached` gets each error before it is thrown, since the flow may catch it. */
export function createLeftOut(onReached: (error: SplitError) => void): LeftOut {
  function reached(name?: string): never {
    // The line comes from the stack. In the code, it would give the flows a new version whenever a task grew.
    const caller = new Error();
    Error.captureStackTrace(caller, reached);
    const place = /^ +at (?:.*? \()?(.+:\d+):\d+\)?$/m.exec(caller.stack ?? '')?.[1];
    const error = new SplitError(
      `${place ? `${place}: ` : ''}A flow reached ${name ? `\`${name}\`` : 'this code'}, which was left out of the ` +
        "sandbox because no flow was seen to use it. If it is a task's body, call the task. Otherwise use it in a " +
        'task, or have the flow refer to it directly by its name.',
    );
    onReached(error);
    throw error;
  }
  return Object.assign(reached, { value, tested, hide });
}
