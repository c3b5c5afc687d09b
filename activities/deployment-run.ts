import type { Backend } from '../src/client/backend.js';
import { flowRunHandle } from '../src/client/flow-run-handle.js';
import type { DeploymentRunAnswer, DeploymentRunQuestion } from '../src/deployments/run-protocol.js';
import { TenutoError } from '../src/errors.js';
import { toReport } from '../src/runs/report.js';
import { encodeValue } from '../src/values/encode.js';

export async function answerDeploymentRun(
  backend: Backend,
  question: DeploymentRunQuestion,
): Promise<DeploymentRunAnswer> {
  try {
    const { startDeploymentRun } = await import('../src/deployments/start-deployment-run.js');
    const { id } = 'id' in question ? question : await startDeploymentRun(backend, question.start);
    return { id, ...toReport(await flowRunHandle(backend, id).fetchState()) };
  } catch (error) {
    if (!(error instanceof TenutoError)) throw error;
    return { refusal: encodeValue(error, { lenient: true }), state: { type: 'FAILED' } };
  }
}
