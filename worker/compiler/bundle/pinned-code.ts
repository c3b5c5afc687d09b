import type { Backend } from '../../../src/platform/backend.js';
import { messageOf } from '../../../src/util/errors.js';
import { warnOnce } from '../../../src/platform/warn-once.js';
import type { FlowCode } from './flow-code.js';
import { digestOf } from './inputs.js';

const MARKER = /^tenuto-code-([0-9a-f]+)$/;

/** How far behind Temporal's list of runs may be. Code that was replaced more recently than this is always kept. */
const VISIBILITY_LAG_MS = 120_000;
const MOST_RECENT = 8;

/** A worker of 0.1.0 would load version 1 into its own engine, where today's flow code fails its runs. */
const STORED_VERSION = 2;

type StoredCode = Omit<FlowCode, 'version'> & { version: number };

const keyOf = (id: string): string => `flow-code/versions/${id}.json`;

/** Stores `current`, notes that the queue now serves it, and gives the ids of what it served lately. */
async function takeOver({ blobs }: Backend, taskQueue: string, current: FlowCode): Promise<string[]> {
  const folder = `flow-code/queues/${digestOf(taskQueue).slice(0, 32)}/`;
  const served: { id: string; since: number }[] = [];
  for await (const { key, modified } of blobs.list(folder)) {
    served.push({ id: key.slice(folder.length), since: modified.getTime() });
  }
  served.sort((a, b) => b.since - a.since);
  if (served[0]?.id !== current.id) {
    await blobs.put(keyOf(current.id), JSON.stringify({ ...current, version: STORED_VERSION }), { durable: true });
    await blobs.put(folder + current.id, '{"version":1}');
    served.unshift({ id: current.id, since: Date.now() });
  }
  const replaced = served.flatMap(({ id }, index) => (id === current.id ? [] : { id, at: served[index - 1]!.since }));
  const recent = replaced.filter(({ at }) => Date.now() - at < VISIBILITY_LAG_MS).slice(0, MOST_RECENT);
  await Promise.all(replaced.filter((each) => !recent.includes(each)).map(({ id }) => blobs.delete(folder + id)));
  return recent.map(({ id }) => id);
}

/** The code that open runs on the queue are pinned to. Each query leaves out what is known, so few runs are read. */
async function pinnedByOpenRuns({ temporal }: Backend, taskQueue: string, currentId: string): Promise<string[]> {
  const ids = [currentId];
  // Temporal's queries cannot spell some characters, and then match nothing.
  const onQueue = /^[\w./@:= -]+$/.test(taskQueue) ? [`TaskQueue = '${taskQueue}'`] : [];
  for (let known = 0; known < ids.length;) {
    known = ids.length;
    const query = [
      ...onQueue,
      "ExecutionStatus = 'Running' AND TemporalChangeVersion IS NOT NULL",
      `TemporalChangeVersion NOT IN (${ids.map((id) => `'tenuto-code-${id}'`).join(', ')})`,
    ].join(' AND ');
    for await (const { searchAttributes, taskQueue: queue } of temporal.workflow.list({ query, pageSize: 100 })) {
      if (queue !== taskQueue) continue;
      const found = (searchAttributes.TemporalChangeVersion ?? []).flatMap(
        (each) => MARKER.exec(String(each))?.[1] ?? [],
      );
      ids.push(...found.filter((id) => !ids.includes(id)));
      if (ids.length > known) break;
    }
  }
  return ids.slice(1);
}

async function readCode({ blobs }: Backend, id: string): Promise<FlowCode[]> {
  try {
    const code = JSON.parse((await blobs.get(keyOf(id)))?.toString() ?? 'null') as StoredCode | null;
    const isKnown = code?.version === 1 || code?.version === STORED_VERSION;
    if (isKnown && digestOf(code.code).startsWith(id)) return [{ ...code, version: 1 }];
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
  }
  warnOnce(
    `The flow code ${id} is missing or damaged in ${blobs.location}, so this worker cannot go on with runs that started ` +
      'on it. Give every worker of the queue the same TENUTO_STORAGE, or start one on that code again.',
  );
  return [];
}

/** Stores the queue's current flow code, and gives the earlier versions that its runs may still need. */
export async function earlierCode(backend: Backend, taskQueue: string, current: FlowCode): Promise<FlowCode[]> {
  const [recent, pinned] = await Promise.all([
    takeOver(backend, taskQueue, current),
    pinnedByOpenRuns(backend, taskQueue, current.id).catch((error: unknown) => {
      warnOnce(
        `Cannot list the open runs on "${taskQueue}" (${messageOf(error)}). Runs that started on earlier code may wait ` +
          'until a worker starts that can list them.',
      );
      return [];
    }),
  ]);
  const ids = [...new Set([...recent, ...pinned])].sort();
  return (await Promise.all(ids.map((id) => readCode(backend, id)))).flat();
}
