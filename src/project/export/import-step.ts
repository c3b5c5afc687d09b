import type { ApplyOutcome } from '../../features/deployments/deployment.js';
import type { ExportedLimit } from './configuration.js';

export interface ImportedItem {
  kind: `${ExportedLimit['kind']}-limit` | 'work-pool' | 'variable' | 'block' | 'deployment' | 'automation';
  name: string;
  /** Only an automation is ever `deleted`: one whose deployment has that trigger no more. */
  outcome: ApplyOutcome | 'deleted';
}

export interface ImportStep {
  items: ImportedItem[];
  /** Absent if there is nothing to do. It can be repeated. */
  apply?(): Promise<unknown>;
}

export function outcomeOf(old: unknown, isSame: boolean): ApplyOutcome {
  if (old === undefined) return 'created';
  return isSame ? 'unchanged' : 'updated';
}
