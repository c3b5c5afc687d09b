/*
 * The sandbox's `URL`, `TextEncoder`, `AbortController` and `assert` are Node's own. So their errors, arrays and bytes are
 * instances of Node's built-in classes, and not of the sandbox's.
 */
import { classOf } from '../../src/core/values/instance-of.js';

type Class = Parameters<typeof classOf>[0];

function isHostInstance(value: unknown, { name, prototype }: Class): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Object) return false;
  if (!prototype || (Reflect.get(globalThis, name) as Class | undefined)?.prototype !== prototype) return false;
  for (let each = Reflect.getPrototypeOf(value); each; each = Reflect.getPrototypeOf(each)) {
    if (Object.hasOwn(each, 'constructor') && each.constructor.name === name) return true;
  }
  return false;
}

/** `classOf`, which also takes an instance of one of Node's built-in classes for one of the sandbox's. */
export function classOfInSandbox(...[type, ...declared]: Parameters<typeof classOf>): object {
  const test = classOf(type, ...declared) as Class;
  return { [Symbol.hasInstance]: (value: unknown) => value instanceof test || isHostInstance(value, type) };
}
