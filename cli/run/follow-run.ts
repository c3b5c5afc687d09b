import { readableJson } from '../../src/core/values/readable-json.js';
import { cancelFlowRun } from '../../src/core/runs/pausing.js';
import { messageOf } from '../../src/util/errors.js';
import { setStatusLine } from '../../src/platform/logging/status-line.js';
import type { FlowRun } from '../../src/core/runs/flow-run.js';
import type { Progress } from '../../src/core/runs/sinks.js';
import { UpstreamError } from '../../src/core/states/errors.js';
import { errorOf } from '../../src/core/states/state.js';
import { artifactProgress } from '../../src/features/artifacts/node/write-artifact.js';
import { progressText } from '../../src/features/artifacts/progress-text.js';
import { truncate } from '../../src/util/well-formed.js';
import { sharedBackend } from '../../worker/backend.js';
import { scriptWorker } from '../../worker/script/script-worker.js';
import { stayForActions } from '../../worker/script/stay-for-actions.js';
import { progressEvents } from '../../worker/sinks.js';
import { printJson, printNote } from '../output.js';

const BAR_WIDTH = 20;

/** Keeps the status line up to date with the run's calls, and with its latest progress artifact. */
function showProgress(id: string): void {
  let ofRuns = '';
  let ofArtifact = '';
  progressEvents.on(`run ${id}`, ({ name, state, ended, total }: Progress) => {
    const filled = total === 0 ? 0 : Math.floor((BAR_WIDTH * ended) / total);
    ofRuns = `[${'#'.repeat(filled).padEnd(BAR_WIDTH, '-')}] ${ended}/${total} runs ended · ${name} · ${state}`;
    setStatusLine(ofArtifact + ofRuns);
  });
  artifactProgress.on(`run ${id}`, (artifact) => {
    ofArtifact = `${truncate(progressText(artifact), 36)} · `;
    setStatusLine(ofArtifact + ofRuns);
  });
}

/** Waits for a run that this process serves, prints its result, and sets the exit code. */
export async function followRun(run: FlowRun): Promise<void> {
  const leave = (code: number): never => {
    setStatusLine('');
    printNote(`Flow run ${run.id} has not ended. To go on with it, repeat the command with --id ${run.id}`);
    return process.exit(code);
  };
  showProgress(run.id);
  process.once('SIGTERM', () => void scriptWorker.stop().then(() => leave(143)));
  process.once('SIGINT', () => {
    setStatusLine('');
    printNote('Cancelling the run. Press Ctrl-C again to leave at once.');
    process.once('SIGINT', () => leave(130));
    cancelFlowRun(run.id).catch((error: unknown) => printNote(messageOf(error)));
  });

  const state = await run.wait();
  await scriptWorker.finish();
  setStatusLine('');
  await stayForActions(await sharedBackend());
  if (state.isCompleted()) return printJson(readableJson(state.data));
  const error = errorOf(state);
  const { name, message } = error;
  const cause = state.message?.endsWith(message) ? '' : ` ${name}: ${message}`;
  printNote(`Flow run ${run.id} ended in state ${state.name}: ${state.message ?? ''}${cause}`);
  if (error instanceof UpstreamError && error.cause instanceof Error) {
    printNote(`The cause: ${error.cause.name}: ${error.cause.message}`);
  }
  process.exitCode = 1;
}
