import {
  asIndex,
  asString,
  type Callable,
  Dict,
  iterate,
  type Keywords,
  limited,
  Namespace,
  type Value,
} from './values.js';

const range: Callable = (args) => {
  const [start = 0, stop = 0, step = 1] = (args.length === 1 ? [0n, ...args] : args).map(asIndex);
  if (step === 0) throw new Error('the step of a range is zero');
  return Array.from({ length: limited(Math.ceil((stop - start) / step)) }, (_, index) => BigInt(start + index * step));
};

function entriesOf([source = []]: Value[], keywords: Keywords): [string, Value][] {
  const pairs = source instanceof Dict ? [...source] : iterate(source).map(iterate);
  return [...pairs, ...keywords].map(([key, value]) => [asString(key), value]);
}

/** The names that every template has. */
export const GLOBALS: Record<string, Value> = {
  true: true,
  false: false,
  none: null,
  True: true,
  False: false,
  None: null,
  range,
  dict: (args, keywords) => new Dict(entriesOf(args, keywords)),
  namespace: (args, keywords) => new Namespace(entriesOf(args, keywords)),
};
