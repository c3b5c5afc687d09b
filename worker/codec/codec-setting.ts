import type { PayloadCodec } from '@temporalio/common';
import { messageOf, UsageError } from '../../src/util/errors.js';
import { type Environment, setting } from '../../src/platform/settings.js';

const isCodec = (value: Partial<PayloadCodec> | null): boolean =>
  typeof value?.encode === 'function' && typeof value.decode === 'function';

export const areCodecs = (value: unknown): value is PayloadCodec[] => Array.isArray(value) && value.every(isCodec);

/** The payload codecs of the module that `TENUTO_CODEC` names. */
export async function loadCodecs(env: Environment = process.env): Promise<PayloadCodec[]> {
  const file = setting('TENUTO_CODEC', env);
  if (file === undefined) return [];
  const fix = 'Set it to a module that exports payloadCodecs, a list of Temporal payload codecs.';
  const [{ realpath }, { loadModule }] = await Promise.all([
    import('node:fs/promises'),
    import('../compiler/load/module-loader.js'),
  ]);
  const { payloadCodecs } = await realpath(file)
    .then((path) => loadModule(path, { sources: {}, awaits: false }))
    .catch((cause: unknown) => {
      throw new UsageError(`TENUTO_CODEC names ${file}, which cannot be loaded (${messageOf(cause)}). ${fix}`, {
        cause,
      });
    });
  if (areCodecs(payloadCodecs)) return payloadCodecs;
  throw new UsageError(`TENUTO_CODEC names ${file}, which exports no such list. ${fix}`);
}

/** `loadCodecs` for a caller that cannot wait: the module is loaded on first use. */
export function lazyCodecs(): PayloadCodec[] {
  if (setting('TENUTO_CODEC') === undefined) return [];
  let loading: Promise<PayloadCodec> | undefined;
  const codec = (): Promise<PayloadCodec> => (loading ??= loadCodecs().then(chainCodecs));
  return [
    {
      encode: async (...args) => (await codec()).encode(...args),
      decode: async (...args) => (await codec()).decode(...args),
    },
  ];
}

/** Several codecs as one, applied in the SDK's order. */
export function chainCodecs(codecs: readonly PayloadCodec[]): PayloadCodec {
  return {
    async encode(payloads, context) {
      for (const codec of codecs) payloads = await codec.encode(payloads, context);
      return payloads;
    },
    async decode(payloads, context) {
      for (const codec of codecs.toReversed()) payloads = await codec.decode(payloads, context);
      return payloads;
    },
  };
}
