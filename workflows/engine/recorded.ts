/* Gives flow code the configuration and the random key that were recorded with its run. */
import { patched, workflowInfo } from '@temporalio/workflow';
import { setOwn } from '../../src/core/collections/kinds.js';
import { SplitError } from '../../src/core/left-out.js';
import {
  ENVIRONMENT,
  type Needs,
  RECORD_ACTIVITY,
  type Recorded,
  type RecordedGlobal,
  type RecordedValue,
  variableOf,
} from '../../src/core/runs/recorded.js';
import { fromBase64 } from '../../src/core/values/base64.js';
import { decodeValue } from '../../src/core/values/decode.js';
import { digestLanes } from '../../src/util/digest.js';
import { askNode } from './commands.js';
import { configOfPlainWorkflow } from './plugin-worker.js';

type Refuse = (message: string) => never;

export const recording = {
  /** What the code of this workflow needs. */
  needs: undefined as Needs | undefined,
  recorded: undefined as Recorded | undefined,
  /** Names the attempt, which has random bytes of its own. */
  attempt: '',
};

const seedListeners: (() => void)[] = [];

function useRecord(recorded: Recorded | undefined): void {
  recording.recorded = recorded;
  if (recorded?.randomKey) for (const listener of seedListeners.splice(0)) listener();
}

/** Has Node read what the code needs, unless an earlier execution `kept` that. Gives a promise only if it must wait. */
export function startRecord(
  needs: Needs | undefined,
  attempt: string,
  kept?: { recorded: Recorded | undefined },
): Promise<void> | undefined {
  recording.needs = needs;
  recording.attempt = attempt;
  if (kept) useRecord(kept.recorded);
  // A history may have a record that today's code has no need of.
  const mayRecord = !kept && (needs !== undefined || workflowInfo().unsafe.isReplaying);
  if (!mayRecord || !patched('tenuto-record')) return undefined;
  return askNode<Recorded>(RECORD_ACTIVITY, needs ?? {}).then(useRecord);
}

const notRecorded = (path: string): string =>
  `\`${path}\` was not recorded when this run started, as its code did not name it then. ` +
  'Start a new run, or go on with: tenuto flow-run retry';

/** It may be copied, as by destructuring. Any other use is refused. */
const unusable = (message: string, refuse: Refuse): unknown =>
  new Proxy({}, new Proxy({}, { get: () => () => refuse(message) }));

function restore(recorded: RecordedValue, wanted: unknown, path: string, refuse: Refuse): unknown {
  if ('value' in recorded) return decodeValue(recorded.value);
  if ('problem' in recorded) return recorded.isObject ? unusable(recorded.problem, refuse) : refuse(recorded.problem);
  if (wanted === true) return refuse(notRecorded(path));
  const named = (wanted ?? {}) as Record<string, unknown>;
  const object: Record<string, unknown> = {};
  for (const [key, field] of Object.entries(recorded.fields)) {
    if (field) setOwn(object, key, restore(field, named[key], `${path}.${key}`, refuse));
  }
  const refuseChange = (_: object, key: string | symbol): never =>
    refuse(`A flow changes \`${path}.${String(key)}\`, which its tasks would not see. Pass them the value instead.`);
  return new Proxy(object, {
    ...(path === ENVIRONMENT && { set: refuseChange, deleteProperty: refuseChange }),
    get(_, key) {
      // The linker's code reads `__esModule` of what a CommonJS module exports.
      const isKnown = typeof key === 'symbol' || key === '__esModule' || key in object || key in recorded.fields;
      if (isKnown) return Reflect.get(object, key);
      const message = notRecorded(`${path}.${key}`);
      return key in named ? refuse(message) : unusable(message, refuse);
    },
  });
}

/** `onFault` gets each error before it is thrown, since the flow may catch it. */
export function createRecordedGlobal(
  onFault: (error: SplitError) => void,
  warn: RecordedGlobal['warn'],
): RecordedGlobal {
  const values = new Map<string, unknown>();
  function refuse(message: string): never {
    const error = new SplitError(message);
    onFault(error);
    throw error;
  }
  function value(name: string): unknown {
    if (!values.has(name)) {
      const config = recording.recorded
        ? { wanted: recording.needs?.config, values: recording.recorded.config }
        : configOfPlainWorkflow();
      const recorded = config?.values?.[name] ?? refuse(notRecorded(variableOf(name)));
      values.set(name, restore(recorded, config?.wanted?.[name], variableOf(name), refuse));
    }
    return values.get(name);
  }
  return {
    process: {
      get env() {
        return value(ENVIRONMENT);
      },
    },
    value,
    randomSeed() {
      const key =
        recording.recorded?.randomKey ??
        refuse(
          'This workflow has no random key, which crypto needs: it is no flow, or it started on code without crypto. ' +
            'Use uuid4() from @temporalio/workflow, or a task.',
        );
      const nonce = Uint32Array.from(digestLanes(recording.attempt).slice(0, 3));
      return { key: fromBase64(key), nonce: new Uint8Array(nonce.buffer) };
    },
    onRandomSeed(listener) {
      if (recording.recorded?.randomKey) listener();
      else seedListeners.push(listener);
    },
    refuse,
    warn,
  };
}
