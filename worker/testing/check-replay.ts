import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { PayloadCodec } from '@temporalio/common';
import type { History } from '@temporalio/common/proto-utils';
import { Worker } from '@temporalio/worker';
import { brandError, TenutoError, UsageError } from '../../src/util/errors.js';
import { CODE_MARKER } from '../../src/core/runs/replay-steps.js';
import { defineCheck, either, listOf, nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { areCodecs, loadCodecs } from '../codec/codec-setting.js';
import { existingFile } from '../compiler/load/load-flow-file.js';
import { importedFlowFiles } from '../plugin/flow-files.js';
import { QUIET_SINKS } from '../plugin/quiet-sinks.js';
import { installRuntime } from '../sdk-runtime.js';
import { firstDifference } from './compare-steps.js';
import { readHistories, type SavedExecution } from './history-file.js';
import { replayBundle } from './replay-bundle.js';

/** The saved runs that `checkReplay` replays, and the code to replay them on. */
export interface ReplayOptions {
  /** Files that `saveHistories` wrote, or folders of them. */
  histories: string | readonly string[];
  /** The files that define the flows. Default: those that the test has imported. */
  files?: readonly string[];
  /** The codecs that the runs were made with. Default: those of `TENUTO_CODEC`. */
  payloadCodecs?: PayloadCodec[];
}

/** Today's flow code does not do what a saved run did. */
export class ReplayCheckError extends TenutoError {}
brandError(ReplayCheckError, 'ReplayCheckError');

const CODECS = defineCheck('a list of Temporal payload codecs', areCodecs);

function historyFiles(paths: readonly string[]): string[] {
  const inFolder = (folder: string): string[] =>
    readdirSync(folder).flatMap((name) => (name.endsWith('.json') ? join(folder, name) : []));
  const files = paths.flatMap((path) =>
    statSync(path, { throwIfNoEntry: false })?.isDirectory() ? inFolder(path).sort() : path,
  );
  if (files.length > 0) return files;
  throw new UsageError('checkReplay() found nothing to replay. Give "histories" the files that saveHistories() wrote.');
}

/** Tells the probe, by the name of a header, which marker pins the run. */
function withMarkerNamed(history: History): History {
  const patches = history.events!.flatMap(({ markerRecordedEventAttributes: marker }) =>
    marker?.markerName === 'core_patch'
      ? Object.values(marker.details ?? {}).flatMap(({ payloads }) => payloads ?? [])
      : [],
  );
  const texts = patches.map(({ data }) => Buffer.from(data ?? []).toString());
  const [marker] = new RegExp(`${CODE_MARKER}[0-9a-f]+`).exec(texts.join(' ')) ?? [];
  const started = history.events![0]?.workflowExecutionStartedEventAttributes;
  if (marker && started) started.header = { fields: { ...started.header?.fields, [marker]: {} } };
  return history;
}

function describe({ file, workflowId, history }: SavedExecution & { file: string }, problem: string): string {
  const flowName = history.events![0]?.workflowExecutionStartedEventAttributes?.workflowType?.name;
  return `${file}: flow "${flowName}", run ${workflowId}\n  ${problem}`;
}

/**
 * Replays saved runs on today's flow code, with no server and no task run. Throws if any would go another way.
 *
 * @example
 * ```ts
 * import { checkReplay } from 'tenuto/testing';
 *
 * await checkReplay({ histories: 'histories', files: ['src/flows.ts'] });
 * ```
 */
export async function checkReplay(options: ReplayOptions): Promise<{ executions: number }> {
  checkOptions(
    options,
    { histories: either(nonEmptyText, listOf(nonEmptyText)), files: listOf(nonEmptyText), payloadCodecs: CODECS },
    'checkReplay()',
  );
  const entries = options.files?.map(existingFile) ?? importedFlowFiles();
  if (entries.length === 0) throw new UsageError('checkReplay() has no flows. Import them, or name their "files".');
  const read = async (file: string) => (await readHistories(file)).map((saved) => ({ ...saved, file }));
  const executions = (await Promise.all(historyFiles([options.histories ?? []].flat()).map(read))).flat();
  const payloadCodecs = options.payloadCodecs ?? (await loadCodecs());
  const workflowBundle = await replayBundle(entries);
  installRuntime();

  const replayed = new Map<string, string | undefined>();
  const saw = { fn: (_: unknown, key: string, json?: string) => void replayed.set(key, json), callDuringReplay: true };
  const results = Worker.runReplayHistories(
    { workflowBundle, dataConverter: { payloadCodecs }, sinks: { ...QUIET_SINKS, replayProbe: { saw } } },
    executions.map(({ workflowId, history }) => ({ workflowId, history: withMarkerNamed(history) })),
  );
  const problems: string[] = [];
  let index = 0;
  for await (const { error } of results) {
    const execution = executions[index]!;
    index++;
    const problem = error?.message ?? (await firstDifference(execution.history, replayed, payloadCodecs));
    if (problem !== undefined) problems.push(describe(execution, problem));
    replayed.clear();
  }
  if (problems.length === 0) return { executions: index };
  throw new ReplayCheckError(
    `Today's flow code does not repeat ${problems.length} of ${index} saved executions.\n\n${problems.join('\n')}\n\n` +
      'If the change is meant, save the histories again.',
  );
}
