import type { Backend } from '../../platform/backend.js';
import type { Json } from '../../util/json.js';
import type { Environment } from '../../platform/settings.js';
import { Diagnostics } from '../problems.js';
import { fromJson, toJson } from '../yaml/tree.js';
import { render, type Lookup } from './render.js';
import { StoredValues } from './stored-values.js';

/** Fills in blocks, variables and `{{ $ENV }}`. The result may hold secrets: keep it out of histories and logs. */
export async function resolveAtRunTime<T extends Json>(
  value: T,
  { backend, env }: { backend: Backend; env?: Environment },
): Promise<{ value: T; secrets: string[] }> {
  const values = new StoredValues(async () => backend, env);
  const problems = new Diagnostics();
  const lookup: Lookup = (reference) => (reference.kind === 'output' ? 'foreign' : values.find(reference));
  const rendered = await render(fromJson(value, { file: 'job_variables', line: null, key: '' }), { lookup, problems });
  problems.throwErrors();
  return { value: toJson(rendered) as T, secrets: [...values.secrets.keys()] };
}
