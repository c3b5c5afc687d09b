import type { FlowOptions } from '../../src/core/definitions/options.js';
import type { Launch } from '../../src/core/runs/launch.js';
import { declaredAsk, type KeyedOption } from '../../src/features/limits/declared-ask.js';
import { type DeclaredAsk, LIMIT_OPTIONS } from '../../src/features/limits/declared.js';
import { fillKeyTemplate } from '../../src/features/limits/key-template.js';

type Event = { parameters: Record<string, unknown> };

/** What a flow run needs of its deployment's and its flow's limits. Throws a `UsageError` if a key cannot be made. */
export function declaredByFlow(
  flowName: string,
  options: FlowOptions,
  { deployment, deploymentLimits }: Launch,
  parameters: unknown,
): DeclaredAsk[] | undefined {
  const event = { parameters } as Event;
  const asks: DeclaredAsk[] = [];
  for (const option of LIMIT_OPTIONS) {
    const deployed = deploymentLimits?.[option];
    if (deployed) {
      const template = deployed.key;
      const key = template === undefined ? undefined : () => fillKeyTemplate(template, event.parameters);
      const ref = { option, owner: 'deployment', name: deployment!.name } as const;
      asks.push(declaredAsk(ref, { ...deployed, key }, event, deploymentLimits.readAt));
    }
    const own: KeyedOption<Event> | undefined = options[option];
    if (own) asks.push(declaredAsk({ option, owner: 'flow', name: flowName }, own, event, Date.now()));
  }
  return asks.length > 0 ? asks : undefined;
}
