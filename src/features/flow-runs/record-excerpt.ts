import type { RunRecord } from '../../core/runs/run-record.js';
import type { StateRecord } from '../../core/states/record.js';
import { fitList, fitText } from '../../util/fit-json.js';

/** Temporal Cloud ends a run whose memo passes 40 KB. This leaves room for a codec that doubles it, and for other entries. */
export const MAX_RECORD_BYTES = 16_000;

const fitOptional = (text: string | undefined, maxBytes: number): string | undefined =>
  text === undefined ? undefined : fitText(String(text), maxBytes);

function stateExcerpt({ type, name, message, time, scheduledTime }: StateRecord): StateRecord {
  return { type, name: fitOptional(name, 300), message: fitOptional(message, 2000), time, scheduledTime };
}

/** What a list shows of a run, within `MAX_RECORD_BYTES`. `whole` says where the rest is. */
export function excerptOf(record: RunRecord, whole: string): RunRecord {
  const { name, flowVersion, tags, deployment, parentId, runCount, pass, states, pause } = record;
  const start = states.find(({ type }) => type === 'RUNNING');
  return {
    version: 1,
    name: fitText(String(name), 500),
    flowVersion: fitOptional(flowVersion, 300),
    tags: fitList(tags, 4000),
    deployment: deployment && { name: fitText(deployment.name, 1500), version: fitOptional(deployment.version, 300) },
    parentId: fitOptional(parentId, 1500),
    runCount,
    pass,
    states: states.filter((state, index) => state === start || index === states.length - 1).map(stateExcerpt),
    pause: pause && {
      key: fitText(pause.key, 1000),
      deadline: pause.deadline,
      refusal: fitOptional(pause.refusal, 1000),
    },
    whole,
  };
}
