/* The `buffer` package, with the base64url encoding that it lacks. */
import { Buffer } from 'buffer/index.js';

type Method = (this: unknown, ...args: unknown[]) => unknown;

const isUrlSafe = (encoding: unknown): boolean => typeof encoding === 'string' && /^base64url$/i.test(encoding);

/** Its base64 decoder already reads both alphabets. */
function readUrlSafe(owner: object, name: string, firstEncoding: number): void {
  const original = Reflect.get(owner, name) as Method;
  Reflect.set(owner, name, function (this: unknown, ...args: unknown[]) {
    return original.apply(
      this,
      args.map((arg, index) => (index >= firstEncoding && isUrlSafe(arg) ? 'base64' : arg)),
    );
  });
}

readUrlSafe(Buffer, 'from', 1);
readUrlSafe(Buffer, 'byteLength', 1);
readUrlSafe(Buffer, 'isEncoding', 0);
readUrlSafe(Buffer.prototype, 'write', 1);

const { toString } = Buffer.prototype;
Buffer.prototype.toString = function (...args) {
  const [encoding, start, end] = args;
  if (!isUrlSafe(encoding)) return toString.apply(this, args);
  return toString.call(this, 'base64', start, end).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
};

Object.assign(globalThis, { Buffer });
