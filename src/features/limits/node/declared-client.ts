import { SUMMARY_MEMO, type StoredSummary } from '../../../core/entities/summary.js';
import type { Backend } from '../../../platform/backend.js';
import { NotFoundError } from '../../../util/errors.js';
import { didYouMean } from '../../../util/suggest.js';
import { nonEmptyText } from '../../../util/validation/checks.js';
import { checkOptions } from '../../../util/validation/options.js';
import { fitKey } from '../declared-ask.js';
import { type DeclaredId, declaredId, declaredRef, LIMIT_OPTIONS, LIMIT_OWNERS } from '../declared.js';
import { DECLARED_LIMITER } from '../protocol.js';
import type { DeclaredLimitInfo } from '../types.js';
import { declaredLimiterOf } from './limiter.js';

/** Reads the limits that tasks, flows and deployments declare. Each exists from its first run on. */
export interface DeclaredLimitsClient {
  /** Every such limit with its usage, but not its keys. One that is new may take a few seconds to be listed. */
  list(): Promise<DeclaredLimitInfo[]>;
  /**
   * The limits of the task, flow or `flow/deployment` of this name, with their keys, holders and waiters. Throws a
   * `NotFoundError` if there is none.
   *
   * @example
   * ```ts
   * import { connect } from 'tenuto/client';
   *
   * const { limits } = await connect();
   * const [limit] = await limits.declared.inspect('sync-tenant', { key: 'acme' });
   * ```
   */
  inspect(
    name: string,
    options?: {
      /** Lists only this key. */
      key?: string | undefined;
    },
  ): Promise<DeclaredLimitInfo[]>;
}

export function createDeclaredLimitsClient(backend: Backend): DeclaredLimitsClient {
  async function listIds(): Promise<DeclaredId[]> {
    const query = `WorkflowType = '${DECLARED_LIMITER.workflowType}' AND ExecutionStatus = 'Running'`;
    const ids = new Set<DeclaredId>();
    for await (const { workflowId, memo } of backend.temporal.workflow.list({ query })) {
      // A list may show the memo that the workflow began with. Only an id that was cut short needs it.
      const summary = (memo?.[SUMMARY_MEMO] as StoredSummary | undefined)?.value as { id?: DeclaredId } | undefined;
      ids.add(summary?.id ?? (workflowId.slice(DECLARED_LIMITER.workflowType.length + 1) as DeclaredId));
    }
    return [...ids].sort();
  }

  async function read(ids: DeclaredId[], key: string | false | undefined): Promise<DeclaredLimitInfo[]> {
    const reads = ids.map((id) => declaredLimiterOf(backend, id).read('inspect', { key, now: Date.now() }));
    return (await Promise.all(reads)).flatMap((info) => info ?? []);
  }

  return {
    list: async () => read(await listIds(), false),
    async inspect(name, options = {}) {
      checkOptions({ ...options, name }, { name: nonEmptyText, key: nonEmptyText }, 'Inspecting a declared limit');
      const ids = LIMIT_OWNERS.flatMap((owner) => LIMIT_OPTIONS.map((option) => declaredId({ option, owner, name })));
      const found = await read(ids, options.key && fitKey(options.key));
      if (found.length > 0) return found;
      const names = (await listIds()).map((id) => declaredRef(id).name);
      throw new NotFoundError(
        `No task, flow or deployment named "${name}" has run with a "concurrency" or "rateLimit" option.${didYouMean(name, names)}`,
      );
    },
  };
}
