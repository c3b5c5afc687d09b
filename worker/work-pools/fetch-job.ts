import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Backend } from '../../src/platform/backend.js';
import { mergeJobVariables } from '../../src/features/work-pools/job-variables.js';
import { readRecord } from '../../src/features/deployments/node/store.js';
import { messageOf, TenutoError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { redact } from '../../src/platform/secrets/redact.js';
import { runPullSteps } from '../../src/project/steps/run-pull-steps.js';
import { usesLocalCode } from '../../src/project/steps/uses-local-code.js';
import { resolveAtRunTime } from '../../src/project/templates/resolve-at-run-time.js';
import type { Environment } from '../../src/platform/settings.js';
import { DeploymentCodeError, type Job } from '../../src/features/work-pools/job.js';
import { findPool } from '../../src/features/work-pools/node/store.js';
import { checkRunJobVariables } from '../../src/features/work-pools/unsafe-job-variables.js';
import { logWarning } from '../../src/platform/logging/log.js';
import { makeCodeFolder } from '../deployments/code-folder.js';
import { fingerprintCode } from '../deployments/fingerprint.js';
import type { LoadRequest } from '../deployments/flow-process.js';
import { entrypointIn } from '../deployments/source.js';
import { splitEntrypoint } from '../compiler/load/entrypoint.js';

const PULL_MINUTES = 30;

/** All that a job's process needs. It holds secrets, so it stays in this process's memory. */
export interface FetchedJob {
  load: LoadRequest;
  cwd: string;
  env: Environment;
  /** The same when a running process has the same code and settings. */
  fingerprint: string;
  remove(): Promise<void>;
}

function toEnvironment(env: JsonObject): Environment {
  const texts = Object.entries(env).map(([name, value]) => [
    name,
    value === null ? undefined : typeof value === 'string' ? value : JSON.stringify(value),
  ]);
  return { ...process.env, ...(Object.fromEntries(texts) as Environment) };
}

/** Resolves a job's variables and runs its deployment's pull steps, as they are now. */
export async function fetchJob(backend: Backend, poolName: string, job: Job, stop: AbortSignal): Promise<FetchedJob> {
  const [{ spec }, pool] = await Promise.all([readRecord(backend, job.deployment), findPool(backend, poolName)]);
  if (!spec.entrypoint) throw new DeploymentCodeError('It has been deployed again with no entrypoint.');
  const warning = checkRunJobVariables(job.variables, poolName, pool);
  if (warning) logWarning(`${job.deployment}: ${warning}`);
  const layers = [pool?.jobVariables ?? {}, spec.jobVariables];
  // A run's own variables may hold text from an event, so templates in them are not resolved.
  const { value: resolved, secrets } = await resolveAtRunTime(layers, { backend });
  const folder = await makeCodeFolder();
  try {
    const variables = mergeJobVariables(...resolved, job.variables);
    const env = toEnvironment(variables.env);
    const workingDir = typeof variables.working_dir === 'string' ? variables.working_dir : undefined;
    let directory = resolve(spec.path ?? workingDir ?? '.');
    if (spec.pullSteps.length > 0) {
      const isLocal = usesLocalCode(spec.pullSteps, existsSync(splitEntrypoint(spec.entrypoint)[0]));
      const signal = AbortSignal.any([stop, AbortSignal.timeout(PULL_MINUTES * 60_000)]);
      const log = (line: string): void => void process.stderr.write(`${redact(line, secrets)}\n`);
      const pulled = await runPullSteps(spec.pullSteps, {
        backend,
        directory: isLocal ? process.cwd() : folder.path,
        env,
        log,
        signal,
      });
      secrets.push(...pulled.secrets);
      directory = pulled.directory;
    }
    const entrypoint = entrypointIn(directory, spec.entrypoint);
    const cwd = spec.path || spec.pullSteps.length > 0 ? resolve(directory, workingDir ?? '.') : directory;
    if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
      throw new DeploymentCodeError(`The working_dir ${cwd} is no folder on this worker. Make it, or name another.`);
    }
    const code = await fingerprintCode(splitEntrypoint(entrypoint)[0], directory, folder.path);
    const settings = JSON.stringify([code, spec.entrypoint, variables, directory.replace(folder.path, '')]);
    const fingerprint = createHash('sha256').update(settings).digest('hex');
    return { load: { entrypoint, flowName: spec.flowName, secrets }, cwd, env, fingerprint, remove: folder.remove };
  } catch (error) {
    await folder.remove();
    const message = redact(messageOf(error), secrets);
    throw error instanceof TenutoError ? new DeploymentCodeError(message) : new Error(message);
  }
}
