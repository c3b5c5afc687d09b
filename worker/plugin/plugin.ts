import type { NativeConnectionPlugin, ReplayWorkerOptions, WorkerOptions, WorkerPlugin } from '@temporalio/worker';
import { HEALTH_CHECKS, type HealthOptions } from '../../src/core/health-options.js';
import { UsageError } from '../../src/util/errors.js';
import { setting } from '../../src/platform/settings.js';
import { blobStoreLocation, openBlobStore } from '../../src/platform/storage/open-blob-store.js';
import { withBlobStorage } from '../../src/platform/storage/shared-storage.js';
import { listOf, nonEmptyText } from '../../src/util/validation/checks.js';
import { checkOptions } from '../../src/util/validation/options.js';
import { currentBackendProvider } from '../../src/platform/backend-providers.js';
import { sourceFileOf } from '../compiler/bundle/bundle-for-plugin.js';
import { configReaderFor } from '../compiler/config/config-reader.js';
import { requireSharedSdk } from '../sdk/require-sdk.js';
import { noteSettings } from './find-target.js';
import { loadFlowFiles } from './flow-files.js';
import { type Joined, joinWorker } from './join-worker.js';
import { QUIET_SINKS } from './quiet-sinks.js';
import { withFlowCode } from './workflow-code.js';

/** Where `tenutoPlugin` finds flows and tasks, and its health port. */
export interface TenutoPluginOptions extends HealthOptions {
  /** The files that define the flows and tasks. Default: those that the program has imported. */
  files?: readonly string[];
}

/** A plugin for Temporal's `Worker.create` or `NativeConnection.connect`. */
export type TenutoPlugin = WorkerPlugin & NativeConnectionPlugin;

/** A codec or interceptor that a later plugin added would be missing from Tenuto's own clients and bundle. */
function checkOrder(plugin: WorkerPlugin, plugins: WorkerPlugin[] = []): void {
  const later = plugins.slice(plugins.indexOf(plugin)).find((other) => other !== plugin && other.configureWorker);
  if (!later) return;
  throw new UsageError(
    later.name === plugin.name
      ? 'This worker has two Tenuto plugins. Give all the files to one.'
      : `The plugin "${later.name}" comes after Tenuto's, which must see the worker's final options. Put Tenuto's ` +
          "last. A connection's plugins come after its worker's.",
  );
}

async function loadCode<Options extends ReplayWorkerOptions>(given: Options, files: readonly string[] | undefined) {
  const entries = await loadFlowFiles(files);
  const readConfig = configReaderFor(entries.concat(sourceFileOf(given.workflowsPath) ?? []));
  return { withCode: await withFlowCode(given, entries, readConfig), readConfig };
}

/**
 * Adds flows and tasks to a Temporal worker. Give it to `NativeConnection.connect` or to `Worker.create`.
 *
 * @example
 * ```ts
 * import { Worker } from '@temporalio/worker';
 * import { tenutoPlugin } from 'tenuto/worker';
 *
 * const worker = await Worker.create({
 *   taskQueue: 'orders',
 *   plugins: [tenutoPlugin({ files: ['src/flows.ts'] })],
 * });
 * await worker.run();
 * ```
 */
export function tenutoPlugin(options: TenutoPluginOptions = {}): TenutoPlugin {
  checkOptions(options, { files: listOf(nonEmptyText), ...HEALTH_CHECKS }, 'tenutoPlugin()');
  // Keyed by the worker's sinks, which the SDK passes on unchanged. One plugin may serve several workers.
  const joined = new WeakMap<object, Joined['around']>();
  const keyOf = ({ sinks }: Pick<WorkerOptions, 'sinks'>): object => sinks?.tenuto ?? {};

  const plugin: TenutoPlugin = {
    name: 'tenuto',

    async connectNative(settings, next) {
      const connection = await next(settings);
      noteSettings(connection, settings);
      return connection;
    },

    async configureWorker(given) {
      // It is called twice if both the worker and its connection have it.
      if (joined.has(keyOf(given))) return given;
      requireSharedSdk(given.connection);
      checkOrder(plugin, given.plugins);
      const { withCode, readConfig } = await loadCode(given, options.files);
      const worker = await joinWorker(withCode, readConfig, options);
      joined.set(keyOf(worker.options), worker.around);
      return worker.options;
    },

    runWorker(worker, next) {
      const around = joined.get(keyOf(worker.options));
      joined.delete(keyOf(worker.options));
      return around ? around(worker, () => next(worker)) : next(worker);
    },

    async configureReplayWorker(given) {
      requireSharedSdk();
      const blobs =
        currentBackendProvider()?.blobs ?? openBlobStore(blobStoreLocation(setting('TEMPORAL_NAMESPACE') ?? 'default'));
      return {
        ...(await loadCode(given, options.files)).withCode,
        sinks: { ...given.sinks, ...QUIET_SINKS },
        dataConverter: withBlobStorage(given.dataConverter, blobs, () => false),
      };
    },
  };
  return plugin;
}
