import { createEvent } from '../events/create-event.js';
import { RESOURCE_ID, RESOURCE_NAME, RESOURCE_ROLE } from '../events/types.js';
import type { RelatedResource, Resource, EventOrigin, TenutoEvent } from '../events/types.js';
import type { AssetRecord } from './rows.js';
import type { AssetDescription } from '../../core/definitions/assets.js';

/** An event stays small enough for a trigger's history. Lineage has all the upstreams. */
const MAX_RELATED_ASSETS = 100;

const inRole = (role: string, id: string): RelatedResource => ({ [RESOURCE_ID]: id, [RESOURCE_ROLE]: role });

function resourceOf({ key, name, description, url, owners }: AssetDescription): Resource {
  const resource: Resource = { [RESOURCE_ID]: key };
  if (name !== undefined) resource[RESOURCE_NAME] = name;
  if (description !== undefined) resource['prefect.asset.description'] = description;
  if (url !== undefined) resource['prefect.asset.url'] = url;
  if (owners !== undefined) resource['prefect.asset.owners'] = JSON.stringify(owners);
  return resource;
}

/** The ids come from the task run, so that one which a lost worker repeats fires no trigger twice. */
export function assetEvents(
  record: AssetRecord,
  referenced: string[],
  taskRunId: string,
  run: EventOrigin,
): TenutoEvent[] {
  const described = new Map(record.described.map((asset) => [asset.key, asset]));
  // A flow run's id may be used again once its history is gone.
  const mark = run.flowRun?.scheduledTime?.toString(36) ?? '0';
  const eventOf = (name: string, key: string, index: number, more?: Partial<TenutoEvent>): TenutoEvent => {
    const names = { id: `${taskRunId}:asset.${name}:${index}.${mark}`, event: `prefect.asset.${name}` };
    return createEvent({ ...names, resource: resourceOf(described.get(key)!), occurred: record.time, ...more }, run);
  };
  return [
    ...referenced.map((key, index) => eventOf('referenced', key, index)),
    ...record.materializations.map(({ key, status, upstream, metadata, by }, index) =>
      eventOf(`materialization.${status}`, key, index, {
        related: [
          ...upstream.slice(0, MAX_RELATED_ASSETS).map((id) => inRole('asset', id)),
          ...(by === undefined ? [] : [inRole('asset-materialized-by', by)]),
        ],
        payload: metadata,
      }),
    ),
  ];
}
