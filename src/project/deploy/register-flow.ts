import { UsageError } from '../../util/errors.js';
import { readRegisteredFlows, registerFlows } from '../config/flow-register.js';
import { readProject } from '../config/project-file.js';
import { Diagnostics } from '../problems.js';
import type { InspectFlow } from './flow-facts.js';
import { projectEntrypoint } from './select.js';

/** Records the flow at an entrypoint under its name, and gives that name. */
export async function registerFlowAt(
  given: string,
  inspectFlow: InspectFlow,
  { force }: { force?: boolean },
): Promise<string> {
  const { directory } = await readProject(undefined, new Diagnostics());
  const entrypoint = projectEntrypoint(given, directory);
  const { flowName } = await inspectFlow(entrypoint, directory);
  const earlier = (await readRegisteredFlows(directory, new Diagnostics())).get(flowName);
  if (earlier !== undefined && earlier !== entrypoint && !force) {
    throw new UsageError(`The flow "${flowName}" is registered as ${earlier}. Add --force to replace that.`);
  }
  await registerFlows(directory, [[flowName, entrypoint]]);
  return flowName;
}
