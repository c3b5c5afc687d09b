/* A rerun's plan is an index, and the outcomes in parts, so that a worker holds few of them at a time. */
import { randomUUID } from 'node:crypto';
import { runFolderOf } from '../../../platform/run-folder.js';
import type { BlobStore } from '../../../platform/storage/blob-store.js';
import { UsageError } from '../../../util/errors.js';
import { inParallel } from '../../../util/in-parallel.js';
import { lookUp, type PastCall, type Plan, planOf } from '../plan.js';
import { isReuse, type Outcome, type ReuseAnswer, type ReuseRequest } from '../run-protocol.js';
import { takeOver } from './take-over.js';

const PART_LENGTH = 1024 * 1024;
const WRITES_AT_ONCE = 8;
const TAKEOVERS_AT_ONCE = 50;
const MAX_REMEMBERED = 8;
const REMEMBER_MS = 30_000;

type Position = [part: number, index: number, endOrder: number];

/** Gives the plan's key. It is kept for as long as Temporal has the run `id`. */
export async function storePlan(
  blobs: BlobStore,
  id: string,
  calls: readonly PastCall[],
  from: ReadonlySet<string>,
): Promise<string> {
  const key = `${runFolderOf(id)}rerun-${randomUUID()}`;
  const parts: string[][] = [];
  let length = Infinity;
  const plan = planOf(calls, from, (outcome, endOrder = 0): Position => {
    if (length >= PART_LENGTH) {
      parts.push([]);
      length = 0;
    }
    const text = JSON.stringify(outcome);
    const part = parts.at(-1)!;
    length += text.length;
    part.push(text);
    return [parts.length - 1, part.length - 1, endOrder];
  });
  const put = (name: string, json: string): Promise<void> =>
    blobs.put(name, `{"version":1,"content":${json}}`, { durable: true });
  await inParallel(parts.entries(), WRITES_AT_ONCE, ([index, part]) => put(`${key}-${index}`, `[${part.join()}]`));
  await put(key, JSON.stringify(plan));
  return key;
}

/** By key, the latest to be used last. No blob of a plan ever changes. */
const remembered = new Map<string, unknown>();
let forgetting: NodeJS.Timeout | undefined;

async function fetchContent(blobs: BlobStore, key: string): Promise<unknown> {
  const blob = await blobs.get(key);
  if (blob) return (JSON.parse(blob.toString()) as { content: unknown }).content;
  throw new UsageError(
    `The results that this rerun is to reuse are not in ${blobs.location}. ` +
      'Give the workers and the client the same TENUTO_STORAGE, and make the rerun again.',
  );
}

async function read<T>(blobs: BlobStore, key: string): Promise<T> {
  const content = remembered.get(key) ?? (await fetchContent(blobs, key));
  remembered.delete(key);
  remembered.set(key, content);
  if (remembered.size > MAX_REMEMBERED) remembered.delete(remembered.keys().next().value!);
  forgetting ??= setTimeout(() => remembered.clear(), REMEMBER_MS).unref();
  forgetting.refresh();
  return content as T;
}

/** Answers the first question, and as many more as keep the answer small. */
export async function answerReuse(blobs: BlobStore, request: ReuseRequest): Promise<ReuseAnswer[]> {
  const plan = await read<Plan<Position>>(blobs, request.plan);
  const answers: ReuseAnswer[] = [];
  let length = 0;
  for (const question of request.questions) {
    if (length >= PART_LENGTH) break;
    const found = lookUp(plan, question);
    if (!Array.isArray(found)) {
      answers.push(found);
      continue;
    }
    const outcome = (await read<Outcome[]>(blobs, `${request.plan}-${found[0]}`))[found[1]]!;
    length += JSON.stringify(outcome).length;
    answers.push({ ...question, outcome, endOrder: found[2], isByOrder: plan.byOrder[question.inputs] });
  }
  await inParallel(answers.entries(), TAKEOVERS_AT_ONCE, async ([index, answer]) => {
    if (isReuse(answer)) answers[index] = await takeOver(blobs, answer, request.flowRunId);
  });
  return answers;
}
