/*
 * The files of this folder stand in for what Node has and the sandbox lacks. Each is linked into the flow code that uses
 * it, and stored with that. So they import nothing of the engine's, and reach it only through this global.
 */
import { RECORDED_GLOBAL, type RecordedGlobal } from '../../src/core/runs/recorded.js';

export const host = (): RecordedGlobal => Reflect.get(globalThis, RECORDED_GLOBAL) as RecordedGlobal;

/** Gives `provided` a function that refuses under each other name, since a library may mention what it never calls. */
export function refusingOthers<T extends object>(owner: string, provided: T): T {
  const others = new Proxy(
    {},
    {
      get(empty, key) {
        if (typeof key === 'symbol' || key in empty || /^(__esModule|default|then|toJSON)$/.test(key)) {
          return Reflect.get(empty, key);
        }
        const refuse = (): never =>
          host().refuse(`A flow reached \`${key}\` of ${owner}, which the sandbox does not have. Use it in a task.`);
        return new Proxy(function () {}, {
          apply: refuse,
          construct: refuse,
          get: (fn, name) => (name in fn ? Reflect.get(fn, name) : refuse()),
        });
      },
    },
  );
  return Object.setPrototypeOf(provided, others) as T;
}
