import { runCleanups, tempDir } from '../support/index.js';
import { useTestSettings } from '../support/global-setup.js';
import { createNamespace } from '../support/production.js';
import { useLocalS3 } from '../support/s3.js';
import { startProductionServer } from './temporal.js';

/** Temporal on PostgreSQL and an S3 server for the whole run. Test files and their processes inherit the way to both. */
export default async function setup(): Promise<() => Promise<void>> {
  try {
    useTestSettings(tempDir());
    const { address, metricsUrl } = await startProductionServer();
    await useLocalS3('tenuto');
    Object.assign(process.env, {
      PRODUCTION_METRICS_URL: metricsUrl,
      TEMPORAL_ADDRESS: address,
      TENUTO_STORAGE: 's3://tenuto/blobs',
      TENUTO_BLOCKS_KEY: 'the key of the production tests',
    });
    await createNamespace('default');
  } catch (error) {
    await runCleanups();
    throw error;
  }
  return runCleanups;
}
