import { join } from 'node:path';
import { findBinary } from '../../src/platform/server/find-binary.js';
import { freePort, LOOPBACK, type Service, startService } from '../harness/service.js';

/** Temporal's development server with a database file and none of Tenuto's tuning. */
export async function startStockServer(folder: string): Promise<Service & { address: string }> {
  const port = String(await freePort());
  const args = ['server', 'start-dev', '-f', join(folder, 'stock.db'), '--ip', LOOPBACK, '--port', port, '--headless'];
  const command = { program: await findBinary(process.env), args, env: { TEMPORAL_VERSION_CHECK_DISABLED: '1' } };
  return { ...(await startService(command, (output) => /Server: /.test(output))), address: `${LOOPBACK}:${port}` };
}
