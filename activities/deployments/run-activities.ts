import type { Backend } from '../../src/platform/backend.js';
import { flowRunHandle } from '../../src/features/flow-runs/node/flow-run-handle.js';
import type { DeploymentRunAnswer, DeploymentRunQuestion } from '../../src/features/deployments/run-protocol.js';
import type { DeploymentRunRequest } from '../../src/features/deployments/run-request.js';
import { TenutoError } from '../../src/util/errors.js';
import { toReport } from '../../src/core/runs/report.js';
import { encodeValue } from '../../src/core/values/encode.js';
import { keptOutcome, orKeptOutcome } from '../flow-runs/outcomes.js';

/** Temporal forgets a key with its run, so the kept outcome says whether this flow run has used the key. */
async function startOnce(backend: Backend, request: DeploymentRunRequest, isRepeat = false): Promise<string> {
  const { idOfKey, startDeploymentRun } = await import('../../src/features/deployments/node/start-deployment-run.js');
  const id = request.idempotencyKey && idOfKey(request.deployment, request.idempotencyKey);
  if (id) {
    const reading = keptOutcome(backend, id);
    // A first start does not wait for a blob store that is failing.
    const kept = await (isRepeat ? reading : reading.catch(() => undefined));
    if (kept) return id;
  }
  return (await startDeploymentRun(backend, request)).id;
}

export async function answerDeploymentRun(
  backend: Backend,
  question: DeploymentRunQuestion,
): Promise<DeploymentRunAnswer> {
  try {
    const id = 'id' in question ? question.id : await startOnce(backend, question.start, question.isRepeat);
    const state = flowRunHandle(backend, id).fetchState();
    return { id, ...(await orKeptOutcome(backend, id, state.then(toReport))) };
  } catch (error) {
    if (!(error instanceof TenutoError)) throw error;
    return { refusal: encodeValue(error, { lenient: true }), state: { type: 'FAILED' } };
  }
}
