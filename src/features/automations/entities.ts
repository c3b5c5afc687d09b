import type { SubscriberSummary } from '../events/routes.js';
import type { TenutoEvent } from '../events/types.js';
import { entityType } from '../../core/entities/entity-type.js';
import type { AutomationDefinition, AutomationReport } from './types.js';

/** A deployment's trigger or a standalone automation, keyed by its route. Emitters signal it directly. */
export const AUTOMATION = entityType<{
  operations: {
    /** `null` removes it. Its pending runs still start, and its pending actions get one more attempt. */
    define(definition: AutomationDefinition | null): void;
    setPaused(paused: boolean): void;
    receive(events: TenutoEvent[]): void;
  };
  reads: { report(input: null): AutomationReport | null };
  summary: SubscriberSummary | undefined;
}>('tenuto-automation');
