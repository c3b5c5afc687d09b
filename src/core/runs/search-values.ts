import type { SearchAttributePair } from '@temporalio/common';
import { SEARCH_ATTRIBUTES } from './search-attributes.js';
import { defaultStateName } from '../states/state.js';
import type { RunRecord } from './run-record.js';

export function searchAttributesOf(
  run: Pick<RunRecord, 'name' | 'tags' | 'deployment' | 'states'>,
): SearchAttributePair[] {
  const state = run.states.at(-1)!;
  const values: Record<keyof typeof SEARCH_ATTRIBUTES, string | string[] | undefined> = {
    TenutoState: state.type,
    TenutoStateName: (state.name ?? defaultStateName(state.type)).slice(0, 200),
    TenutoRunName: run.name,
    TenutoDeployment: run.deployment?.name,
    TenutoTags: run.tags.length > 0 ? run.tags : undefined,
  };
  return Object.entries(SEARCH_ATTRIBUTES)
    .map(([name, type]) => ({ key: { name, type }, value: values[name as keyof typeof values] }) as SearchAttributePair)
    .filter(({ value }) => value !== undefined);
}
