// A Temporal worker with flows added, Prometheus metrics and OpenTelemetry traces. See docs/existing-workers.md.
import { fileURLToPath } from 'node:url';
import { NativeConnection, Runtime, Worker } from '@temporalio/worker';
import { tenutoPlugin } from 'tenuto/worker';
import * as activities from './activities.js';
import { tracing } from './tracing.js';

const here = (file: string): string => fileURLToPath(new URL(file, import.meta.url));

const prometheus = { bindAddress: process.env.METRICS_ADDRESS ?? '127.0.0.1:9464' };
Runtime.install({ telemetryOptions: { metrics: { prometheus } } });

const connection = await NativeConnection.connect({
  address: process.env.TEMPORAL_ADDRESS,
  plugins: [tenutoPlugin({ files: [here('flows.ts')] })],
});
const worker = await Worker.create({
  connection,
  namespace: process.env.TEMPORAL_NAMESPACE,
  taskQueue: 'checkout',
  workflowsPath: here('workflows.ts'),
  activities,
  plugins: [tracing],
});
await worker.run();
await connection.close();
