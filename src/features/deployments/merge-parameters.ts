import type { JsonObject } from '../../util/json.js';
import { decodeValue } from '../../core/values/decode.js';

/** Decodes layers of stored parameters. A later layer replaces a parameter whole. */
export const mergeParameters = (...layers: (JsonObject | undefined)[]): Record<string, unknown> =>
  Object.fromEntries(layers.flatMap((layer = {}) => Object.entries(decodeValue(layer) as object)));
