/* The SDK keeps an activity's payload until the activity ends, beside the value that it has read from it. */
import type { PayloadConverter } from '@temporalio/common';
import { collectGarbage, HUGE_BYTES } from '../collect-garbage.js';
import { isFromStore } from './data-converter.js';

const sources = new WeakMap<object, WeakRef<Uint8Array>>();

/** Only for a worker with no payload cache, so that what it has read from the blob store belongs to one reader alone. */
export function trackHugeInputs(holder: { payloadConverter: PayloadConverter }): void {
  const converter = holder.payloadConverter;
  const fromPayload = converter.fromPayload.bind(converter);
  converter.fromPayload = <T>(...args: Parameters<typeof fromPayload<T>>): T => {
    const value = fromPayload<T>(...args);
    const [{ data }] = args;
    const isHuge = data && data.length >= HUGE_BYTES && isFromStore(data);
    if (isHuge && typeof value === 'object' && value !== null) sources.set(value, new WeakRef(data));
    return value;
  };
}

/** Frees the payload that an activity's input was parsed from. */
export function freeHugePayloadOf(input: object): void {
  const buffer = sources.get(input)?.deref()?.buffer as ArrayBuffer | undefined;
  if (!buffer) return;
  sources.delete(input);
  // This moves the memory to an object that nothing holds.
  structuredClone(buffer, { transfer: [buffer] });
  collectGarbage();
}
