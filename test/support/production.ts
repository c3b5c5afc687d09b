import { eventually } from './eventually.js';

/** Whether this is `npm run test:production`, whose server is Temporal on PostgreSQL and whose store is S3. */
export const isProduction = (): boolean => process.env.PRODUCTION_METRICS_URL !== undefined;

/** Does what an operator would on that server. Tenuto is left to register its search attributes. */
export async function createNamespace(namespace: string): Promise<void> {
  const [{ Connection }, { msToTs }] = await Promise.all([
    import('@temporalio/client'),
    import('@temporalio/common/lib/time'),
  ]);
  const connection = await Connection.connect({ address: process.env.TEMPORAL_ADDRESS });
  const { workflowService } = connection;
  await workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod: msToTs('1 day') });
  await eventually(() => workflowService.countWorkflowExecutions({ namespace }));
  await connection.close();
}
