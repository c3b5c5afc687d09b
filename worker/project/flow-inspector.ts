import { askProcess } from '../../src/project/ask-process.js';
import { parseEntrypoint } from '../../src/project/config/entrypoint.js';
import type { FlowFacts, InspectFlow } from '../../src/project/deploy/flow-facts.js';
import type { InspectAnswer, InspectRequest } from './inspect-main.js';

/**
 * Loads each flow file once, in a process of its own as a pool's worker would.
 * In one process, two unrelated files could not both have a task named `extract`.
 */
export function flowInspector(): InspectFlow {
  const known = new Map<string, Promise<FlowFacts>>();
  return (entrypoint, directory, versionType) => {
    const request: InspectRequest = { ...parseEntrypoint(entrypoint)!, versionType };
    const keyOf = (name: string): string => JSON.stringify([directory, request.file, name, versionType]);

    async function inspect(): Promise<FlowFacts> {
      const answer = await askProcess<InspectAnswer>(new URL('./inspect-main.js', import.meta.url), request, {
        directory,
      });
      for (const [name, facts] of answer) known.set(keyOf(name), Promise.resolve(facts));
      return answer[0]![1];
    }

    if (!known.has(keyOf(request.exportName))) known.set(keyOf(request.exportName), inspect());
    return known.get(keyOf(request.exportName))!;
  };
}
