import { host, refusingOthers } from './host.js';
import { fillRandom, getRandomValues, randomUUID, webcrypto } from './random.js';

const INT_RANGE = 2 ** 48;

function randomFillSync<T extends ArrayBufferView | ArrayBuffer>(target: T, offset = 0, size?: number): T {
  const view: ArrayBufferView = ArrayBuffer.isView(target) ? target : new Uint8Array(target);
  const unit = (view as Partial<Uint8Array>).BYTES_PER_ELEMENT ?? 1;
  const start = offset * unit;
  const length = size === undefined ? view.byteLength - start : size * unit;
  if (!(start >= 0 && length >= 0 && start + length <= view.byteLength)) {
    throw new RangeError('The offset and size given to randomFillSync() lie outside the buffer.');
  }
  fillRandom(new Uint8Array(view.buffer, view.byteOffset + start, length));
  return target;
}

/** Node's functions take a callback last, and then return nothing. */
function answer<T>(value: T, callback: unknown): T | undefined {
  if (typeof callback !== 'function') return value;
  void Promise.resolve().then(() => callback(null, value));
  return undefined;
}

function randomBytes(size: number, callback?: unknown): Uint8Array | undefined {
  // The linker adds `Buffer` only for code that names this function.
  const buffers = (Reflect.get(globalThis, 'Buffer') ??
    host().refuse('Call randomBytes() by its name.')) as typeof Buffer;
  return answer(randomFillSync(buffers.alloc(size)), callback);
}

function randomInt(...args: unknown[]): number | undefined {
  const bounds = args.filter((each) => each !== undefined && typeof each !== 'function') as number[];
  const [min = 0, max = NaN] = bounds.length > 1 ? bounds : [0, ...bounds];
  const range = max - min;
  if (!Number.isSafeInteger(min) || !Number.isSafeInteger(max) || range <= 0 || range >= INT_RANGE) {
    throw new RangeError('randomInt() takes integers, with max above min by less than 2 ** 48.');
  }
  for (;;) {
    const drawn = getRandomValues(new Uint8Array(6)).reduce((sum, byte) => sum * 256 + byte, 0);
    // The last, partial stretch would favour the low numbers.
    if (drawn < INT_RANGE - (INT_RANGE % range)) return answer(min + (drawn % range), args.at(-1));
  }
}

export default refusingOthers('node:crypto', {
  getRandomValues,
  randomBytes,
  randomFillSync,
  randomInt,
  randomUUID,
  webcrypto,
});
