import type { Backend } from '../../src/platform/backend.js';
import { flowRunHandle } from '../../src/features/flow-runs/node/flow-run-handle.js';
import type { DeploymentRunAnswer, DeploymentRunQuestion } from '../../src/features/deployments/run-protocol.js';
import { TenutoError } from '../../src/util/errors.js';
import { toReport } from '../../src/core/runs/report.js';
import { encodeValue } from '../../src/core/values/encode.js';

export async function answerDeploymentRun(
  backend: Backend,
  question: DeploymentRunQuestion,
): Promise<DeploymentRunAnswer> {
  try {
    const { startDeploymentRun } = await import('../../src/features/deployments/node/start-deployment-run.js');
    const { id } = 'id' in question ? question : await startDeploymentRun(backend, question.start);
    return { id, ...toReport(await flowRunHandle(backend, id).fetchState()) };
  } catch (error) {
    if (!(error instanceof TenutoError)) throw error;
    return { refusal: encodeValue(error, { lenient: true }), state: { type: 'FAILED' } };
  }
}
