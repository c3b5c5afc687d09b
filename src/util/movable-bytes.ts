/** A registered symbol, since the sandbox and its thread each have their own copy of this module. */
const MOVABLE = Symbol.for('tenuto.movable');

/** Bytes. Smaller ones are as cheap to copy. */
export const MIN_MOVED_BYTES = 1024 * 1024;

/** Says of new bytes that nothing else has their buffer, so that it may be moved to another thread. */
export function markMovable(bytes: Uint8Array): Uint8Array {
  return bytes.length >= MIN_MOVED_BYTES ? Object.defineProperty(bytes, MOVABLE, { value: true }) : bytes;
}

export const isMovable = (bytes: Uint8Array): boolean => MOVABLE in bytes;
