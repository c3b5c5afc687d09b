// Runs a plain workflow that calls tasks and a flow, on a user's own worker with the plugin.
import assert from 'node:assert/strict';
import { Client, Connection } from '@temporalio/client';
import { NativeConnection, Worker } from '@temporalio/worker';
import { tenutoPlugin } from 'tenuto/worker';
import { OWN } from '../stored-release.js';

const { taskQueue, files, workflowsPath } = OWN;
const [address, namespace] = process.argv.slice(2);
const connection = await NativeConnection.connect({ address, plugins: [tenutoPlugin({ files })] });
const activities = { negate: async (n: number) => -n };
const worker = await Worker.create({ connection, namespace, taskQueue, workflowsPath, activities });
const { workflow } = new Client({ connection: await Connection.connect({ address }), namespace });
const result = await worker.runUntil(workflow.execute('ownWorkflow', { taskQueue, workflowId: 'own-workflow' }));
assert.deepEqual(result, [0, 2, 4, 150, -1, 6]);
process.exit();
