import { asIndex, Dict, isTuple, iterate, tuple, type Value } from './values.js';

/** `object.key` and `object[key]`. A member of what is not there is not there either, so `default` can follow. */
export function memberOf(object: Value, key: Value): Value {
  if (object instanceof Dict) {
    if (typeof key !== 'string') return undefined;
    return object.has(key) ? object.get(key) : object.attributes?.get(key);
  }
  if (typeof object !== 'string' && !Array.isArray(object)) return undefined;
  // Jinja has no `.length`. Stored triggers use it.
  if (key === 'length') return BigInt(iterate(object).length);
  return typeof key === 'bigint' ? iterate(object).at(Number(key)) : undefined;
}

/** The `attribute` argument of a filter: an index, or a path such as `lines.0.sku`. */
export function attributeOf(object: Value, path: Value): Value {
  if (path == null) return object;
  if (typeof path !== 'string') return memberOf(object, path);
  const step = (inner: Value, key: string): Value =>
    memberOf(inner, /^\d+$/.test(key) && !(inner instanceof Dict) ? BigInt(key) : key);
  return path.split('.').reduce(step, object);
}

export function sliceOf(object: Value, start: Value, stop: Value, stride: Value): Value {
  const items = iterate(object);
  const step = asIndex(stride ?? 1n);
  if (step === 0) throw new Error('the step of a slice is zero');
  const [lowest, highest] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const place = (bound: Value, fallback: number): number => {
    if (bound == null) return fallback;
    const index = asIndex(bound);
    return Math.min(highest, Math.max(lowest, index < 0 ? index + items.length : index));
  };
  const first = place(start, step > 0 ? lowest : highest);
  const length = Math.ceil((place(stop, step > 0 ? highest : lowest) - first) / step);
  const taken = Array.from({ length }, (_, index) => items[first + index * step]);
  if (typeof object === 'string') return taken.join('');
  return isTuple(object) ? tuple(taken) : taken;
}
