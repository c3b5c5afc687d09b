import { deploymentId } from '../../features/deployments/spec.js';
import type { Backend } from '../../platform/backend.js';
import { inParallel } from '../../util/in-parallel.js';
import { formatProblem } from '../problems.js';
import type { ExportFile } from './export-file.js';
import type { ImportedItem } from './import-step.js';
import { planImport } from './plan-import.js';

const STEPS_AT_ONCE = 16;

export interface Imported {
  items: ImportedItem[];
  warnings: string[];
}

/** No code travels in the file. Pull steps fetch it, and a served deployment's process brings its own. */
function warnOfLocalCode(file: ExportFile, items: ImportedItem[]): void {
  const created = items.filter(({ kind, outcome }) => kind === 'deployment' && outcome === 'created');
  const names = new Set(created.map(({ name }) => name));
  const { deployments } = file.configuration;
  const local = deployments.filter(
    (spec) => names.has(deploymentId(spec)) && spec.workPoolName && spec.pullSteps.length === 0,
  );
  const [first] = local;
  if (!first) return;
  const others = local.length > 1 ? `, like ${local.length - 1} more,` : '';
  file.warn(
    ['deployments', deployments.indexOf(first), 'path'],
    `The deployment "${deploymentId(first)}"${others} has no pull steps, and the file holds no code.`,
    "Put the code at its path on the pool's workers, or deploy it again.",
  );
}

/** Checks all of the file, and then makes the server agree with it. What the file does not name is left alone. */
export async function importConfiguration(
  backend: Backend,
  file: ExportFile,
  { dryRun = false } = {},
): Promise<Imported> {
  const stages = await planImport(backend, file);
  for (const steps of dryRun ? [] : stages) {
    await inParallel(steps, STEPS_AT_ONCE, async (step) => void (await step.apply?.()));
  }
  const items = stages.flat().flatMap((step) => step.items);
  warnOfLocalCode(file, items);
  return { items, warnings: file.problems.warnings.map(formatProblem) };
}
