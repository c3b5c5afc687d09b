import type { Client } from '@temporalio/client';
import type { DataConverter } from '@temporalio/common';
import { type ArtifactsClient, createArtifactsClient } from '../src/features/artifacts/node/client.js';
import { type AssetsClient, createAssetsClient } from '../src/features/assets/node/client.js';
import { type BlocksClient, createBlocksClient } from '../src/features/blocks/node/client.js';
import { createLimitsClient, type LimitsClient } from '../src/features/limits/node/client.js';
import { createVariablesClient, type VariablesClient } from '../src/features/variables/node/client.js';
import { type AutomationsClient, createAutomationsClient } from '../src/features/automations/node/client.js';
import { createEventsClient, type EventsClient } from '../src/features/events/node/client.js';
import { createFlowRunsClient, type FlowRunsClient } from '../src/features/flow-runs/node/client.js';
import { createDeploymentsClient, type DeploymentsClient } from '../src/features/deployments/node/client.js';
import { createWorkPoolsClient, type WorkPoolsClient } from '../src/client/work-pools.js';
import { isPlainObject } from '../src/core/collections/kinds.js';
import { defineCheck } from '../src/util/validation/checks.js';
import { checkOptions } from '../src/util/validation/options.js';
import { openBackend } from '../worker/backend.js';
import { areCodecs } from '../worker/codec/codec-setting.js';
import { withExplainedErrors } from '../src/platform/connection/explain-error.js';
import { currentBackendProvider } from '../src/platform/backend-providers.js';

export type { ArtifactsClient } from '../src/features/artifacts/node/client.js';
export type { Artifact, ArtifactFilter, ArtifactSummary, ArtifactType } from '../src/features/artifacts/types.js';
export type { AssetDetails, AssetSummary, Lineage, Materialization } from '../src/features/assets/types.js';
export type { BlockInfo } from '../src/features/blocks/node/client.js';
export type { LimitCollection, LimitsClient } from '../src/features/limits/node/client.js';
export type { DeclaredLimitsClient } from '../src/features/limits/node/declared-client.js';
export type {
  DeclaredLimitInfo,
  LimitInfo,
  LimitKeyInfo,
  LimitSettings,
  SlotUser,
} from '../src/features/limits/types.js';
export type { Variable } from '../src/features/variables/node/client.js';
export type { Automation, AutomationDetails } from '../src/features/automations/node/client.js';
export type { ActionOptions, AutomationOptions } from '../src/features/automations/actions/types.js';
export type { EventQuery } from '../src/features/events/node/client.js';
export type { EventInput, TenutoEvent } from '../src/features/events/types.js';
export type { FlowRunsClient } from '../src/features/flow-runs/node/client.js';
export type {
  FlowRunDetails,
  FlowRunFilter,
  FlowRunSummary,
  RerunOptions,
  StateSummary,
  SubflowDetails,
  TaskRunDetails,
} from '../src/features/flow-runs/types.js';
export type { LogLine } from '../src/platform/logging/log-reader.js';
export type { Deployment } from '../src/features/deployments/deployment.js';
export type { DeploymentInput } from '../src/features/deployments/spec.js';
export type { WorkPool, WorkQueue } from '../src/features/work-pools/work-pool.js';
export { tenutoClientPlugin } from '../src/client/client-plugin.js';
export { decodeValue } from '../src/core/values/decode.js';
export { StorageError } from '../src/platform/storage/errors.js';
export { ServerError } from '../src/platform/server/errors.js';

/** Reads and manages what one Temporal namespace holds. `connect` makes one. */
export interface TenutoClient {
  /** Lists, inspects, retries and reruns runs, and reads their logs. */
  readonly flowRuns: FlowRunsClient;
  /** Applies, runs and pauses deployments and their schedules. */
  readonly deployments: DeploymentsClient;
  /** Work pools and their queues. */
  readonly workPools: WorkPoolsClient;
  /** Emits events, and reads their log. */
  readonly events: EventsClient;
  /** Standalone automations and the triggers of deployments, with their firings. */
  readonly automations: AutomationsClient;
  /** The reports, tables, links, images and progress that runs have left. */
  readonly artifacts: ArtifactsClient;
  /** What tasks have materialized, and its lineage. */
  readonly assets: AssetsClient;
  /** Concurrency and rate limits. */
  readonly limits: LimitsClient;
  /** Named JSON values that are no secret. */
  readonly variables: VariablesClient;
  /** Encrypted secrets and credentials. */
  readonly blocks: BlocksClient;
  /** Temporal's own client, on the same connection and blob store. */
  readonly temporal: Client;
  /** Optional: an open client does not keep a process alive. */
  close(): Promise<void>;
}

/** What `connect` takes. The server's address comes from the settings. */
export interface ConnectOptions {
  /** Temporal's option: the payload codecs and converters that your workers use. */
  dataConverter?: DataConverter;
}

const CONVERTER = defineCheck(
  'a Temporal data converter, such as { payloadCodecs: [codec] }',
  (value) => isPlainObject(value) && !('encode' in value) && areCodecs(value.payloadCodecs ?? []),
);

/**
 * Connects to the Temporal server that the settings name, or else to the project's embedded one.
 *
 * @example
 * ```ts
 * import { connect } from 'tenuto/client';
 *
 * const client = await connect();
 * console.log(await client.flowRuns.list({ limit: 10 }));
 * ```
 */
export async function connect(options: ConnectOptions = {}): Promise<TenutoClient> {
  checkOptions(options, { dataConverter: CONVERTER }, 'connect()');
  const host = options.dataConverter ? undefined : currentBackendProvider();
  const backend = await (host?.backend() ?? openBackend(process.env, options.dataConverter));
  const clients = withExplainedErrors({
    flowRuns: createFlowRunsClient(backend, async (id) =>
      (await import('../worker/serve-or-warn.js')).serveOrWarn(backend, id),
    ),
    deployments: createDeploymentsClient(backend),
    workPools: createWorkPoolsClient(backend),
    events: createEventsClient(backend),
    automations: createAutomationsClient(backend),
    artifacts: createArtifactsClient(backend.blobs),
    assets: createAssetsClient(backend),
    limits: createLimitsClient(backend),
    variables: createVariablesClient(backend),
    blocks: createBlocksClient(backend),
  });
  return {
    ...clients,
    temporal: backend.temporal,
    close: async () => (host ? undefined : backend.close()),
  };
}
