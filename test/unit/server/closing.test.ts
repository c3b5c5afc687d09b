import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, test } from 'vitest';
import { openConnection } from '../../../src/platform/connection/open-connection.js';

test('a call that is being retried when its connection closes fails, and throws nowhere else', async () => {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const address = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  const connection = await openConnection({ address, namespace: 'default', embedded: true });
  const call = connection.workflowService.getSystemInfo({}).catch((error) => error);
  // A second dial shows that the first attempt has failed.
  for (let dial = 0; dial < 2; dial++) await once(server, 'connection');
  await connection.close();
  expect((await call).message).toMatch(/shut down|closed/i);
  server.close();
});
