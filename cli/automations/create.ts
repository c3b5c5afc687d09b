import { missingReferences } from '../../src/client/automation-references.js';
import { createStandalones } from '../../src/features/automations/node/standalone.js';
import { readAutomationFile } from '../../src/project/config/read-automations.js';
import { Diagnostics, formatProblem } from '../../src/project/problems.js';
import { StoredValues } from '../../src/project/templates/stored-values.js';
import { printJson, printLine, printNote } from '../output.js';
import { openBackendOnUse } from '../project/tools.js';

export interface CreateOptions {
  file: string;
  overwrite?: boolean;
  json?: boolean;
}

export async function create({ file, overwrite = false, json }: CreateOptions): Promise<void> {
  const problems = new Diagnostics();
  const automations = await readAutomationFile(file, new StoredValues(openBackendOnUse), problems);
  const backend = await openBackendOnUse();
  const saved = await createStandalones(backend, automations, overwrite);
  const warnings = [...problems.warnings.map(formatProblem), ...(await missingReferences(backend, automations))];
  for (const warning of warnings) printNote(`Warning: ${warning}`);
  if (json) return printJson(saved);
  for (const { id, outcome } of saved) printLine(`${outcome} ${id}`);
}
