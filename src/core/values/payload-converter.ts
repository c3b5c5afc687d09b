/*
 * The SDK turns JSON into bytes and back with code of its own, 32 characters at a time, which takes seconds for a large
 * value and several times its size in memory. This gives the same payloads and values with the runtime's encoders.
 */
import {
  BinaryPayloadConverter,
  CompositePayloadConverter,
  defaultPayloadConverter,
  encodingKeys,
  JsonPayloadConverter,
  METADATA_ENCODING_KEY,
  type Payload,
  type PayloadConverter,
  UndefinedPayloadConverter,
} from '@temporalio/common';
import { type JsonText, parseUtf8, toJsonText, toUtf8 } from '../../util/long-json.js';
import { markMovable } from '../../util/movable-bytes.js';

/** Below this, the SDK's decoder is as fast. */
const MIN_NATIVE_BYTES = 1024;

const convertedAhead = new WeakMap<object, Payload>();

/** Saves a second conversion, and a second copy, of a value that the SDK is about to convert. */
export function noteConverted(value: object, payload: Payload): void {
  convertedAhead.set(value, payload);
}

class LeanJsonConverter extends JsonPayloadConverter {
  override toPayload(value: unknown): Payload | undefined {
    const ahead = convertedAhead.get(value as object);
    if (convertedAhead.delete(value as object)) return ahead;
    let text: JsonText | undefined;
    try {
      text = toJsonText(value);
    } catch {
      // The SDK decides what becomes of such a value.
    }
    if (text === undefined) return super.toPayload(value);
    const data = markMovable(toUtf8(text));
    return { metadata: { [METADATA_ENCODING_KEY]: encodingKeys.METADATA_ENCODING_JSON }, data };
  }

  override fromPayload<T>(payload: Payload): T {
    const { data } = payload;
    return data && data.length >= MIN_NATIVE_BYTES ? (parseUtf8(data) as T) : super.fromPayload(payload);
  }
}

/** Replaces the SDK's default converter. One of the user's stays. */
export function useLeanConverter(holder: { payloadConverter: PayloadConverter }): void {
  if (holder.payloadConverter !== defaultPayloadConverter) return;
  const converters = [new UndefinedPayloadConverter(), new BinaryPayloadConverter(), new LeanJsonConverter()];
  holder.payloadConverter = new CompositePayloadConverter(...converters);
}
