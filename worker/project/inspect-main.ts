/* Loads one flow file and describes its flows. See flow-inspector.ts. */
import '../install-side.js';
import { realpathSync } from 'node:fs';
import { isFlowTarget, targetOf } from '../../src/core/definitions/definition.js';
import type { VersionType } from '../../src/features/deployments/spec.js';
import { answerParent } from '../../src/project/answer-parent.js';
import type { Entrypoint } from '../../src/project/config/entrypoint.js';
import type { FlowFacts } from '../../src/project/deploy/flow-facts.js';
import { checkFlow } from '../compiler/bundle/bundle-flows.js';
import { describeFlow } from '../deployments/describe-flow.js';
import { loadEntrypoint } from '../compiler/load/entrypoint.js';
import { loadFlowFile } from '../compiler/load/load-flow-file.js';

export type InspectRequest = Entrypoint & { versionType?: VersionType };

/** The flow that was asked for, and the file's other exported flows, by name. */
export type InspectAnswer = [name: string, facts: FlowFacts][];

await answerParent(async ({ file, exportName, versionType }: InspectRequest): Promise<InspectAnswer> => {
  const options = { file: realpathSync(file), versionType };
  const { target, entries } = await loadEntrypoint(`${file}:${exportName}`);
  const describe = async (flow: typeof target): Promise<FlowFacts> => {
    // Code that cannot be split is refused now, and not at its first run.
    await checkFlow(entries, flow.definition.name);
    return describeFlow(flow, options);
  };
  const answer: InspectAnswer = [[exportName, await describe(target)]];
  for (const [name, value] of Object.entries((await loadFlowFile(file)).exports)) {
    const other = targetOf(value);
    const facts = name !== exportName && isFlowTarget(other) && (await describe(other).catch(() => undefined));
    if (facts) answer.push([name, facts]);
  }
  return answer;
});
