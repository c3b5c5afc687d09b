import { UsageError } from '../../util/errors.js';
import { processWide } from '../../util/process-wide.js';
import { rejectUnknownKeys } from '../../util/suggest.js';

interface ClassOptions<Instance, Data> {
  /** What stored values call the class. Default: the class's name. */
  name?: string;
  /** With `decode`, for a class with private fields. Without them, an instance's own fields travel. */
  encode?: (instance: Instance) => Data;
  /** Makes an instance from what `encode` gave. */
  decode?: (data: Data) => Instance;
}

interface RegisteredClass extends ClassOptions<object, unknown> {
  name: string;
  prototype: object;
  type?: unknown;
}

export const classes = processWide('classes', () => ({
  byName: new Map<string, RegisteredClass>(),
  byPrototype: new Map<unknown, RegisteredClass>(),
}));

/**
 * Lets instances of a class travel between flows and tasks with their methods. Call it at module level.
 *
 * @example
 * ```ts
 * import { registerClass } from 'tenuto';
 *
 * class Point {
 *   x = 0;
 *   y = 0;
 * }
 * registerClass(Point);
 * ```
 */
export function registerClass<Instance extends object, Data>(
  type: abstract new (...args: never[]) => Instance,
  options: ClassOptions<Instance, Data> = {},
): void {
  if (typeof type !== 'function') throw new UsageError('registerClass takes a class, then its options.');
  rejectUnknownKeys(options, ['name', 'encode', 'decode'], 'registerClass');
  const name = options.name ?? type.name;
  if (!name) throw new UsageError('registerClass needs a name for an anonymous class. Pass { name }.');
  if (!options.encode !== !options.decode) {
    throw new UsageError(`registerClass(${name}) needs both "encode" and "decode", or neither.`);
  }
  const prototype = type.prototype as object;
  if ((classes.byName.get(name)?.prototype ?? prototype) !== prototype) {
    throw new UsageError(`Two classes are registered as "${name}". Give one of them another { name }.`);
  }
  const registered = { ...options, name, prototype, type } as RegisteredClass;
  classes.byName.set(name, registered);
  classes.byPrototype.set(prototype, registered);
}

const standIns = new Map<string, RegisteredClass>();

/** For a class that this side does not know. Its instances keep their data, and travel on unchanged. */
export function standInFor(name: string, isCustom: boolean, base: object = Object.prototype): RegisteredClass {
  const key = `${isCustom}:${name}`;
  let standIn = standIns.get(key);
  if (standIn) return standIn;
  const prototype = Object.create(base) as object;
  standIn = { name, prototype };
  if (isCustom) {
    standIn.encode = (instance) => (instance as { data: unknown }).data;
    standIn.decode = (data) => Object.assign(Object.create(prototype) as object, { data });
  }
  standIns.set(key, standIn);
  classes.byPrototype.set(prototype, standIn);
  return standIn;
}
