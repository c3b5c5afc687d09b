import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { startServer, stopServer } from '../../src/platform/server/embedded-server.js';
import { nodeCommand, type Peer } from '../harness/peer.js';

const COMMON = ['row', 'localRow', 'subflows', 'map', 'emptyFlows', 'flowsAtOnce', 'limited', 'event'];

/** Tenuto and the bare SDK, on one server: the embedded one, unless an address is given. */
export async function startOnTemporal(folder: string, given?: string): Promise<Peer[]> {
  const [home, coldHome, bundle] = ['home', 'cold-home', 'bundle.js'].map((name) => join(folder, name)) as [
    string,
    string,
    string,
  ];
  const address = given ?? (await startServer(home)).address;
  const workflowsPath = fileURLToPath(new URL('temporal/workflows.js', import.meta.url));
  writeFileSync(bundle, (await bundleWorkflowCode({ workflowsPath, logger: new DefaultLogger('ERROR') })).code);
  const bareEnv = { BENCH_ADDRESS: address, BENCH_BUNDLE: bundle };
  const env = { TENUTO_HOME: home, TEMPORAL_ADDRESS: given ?? '' };
  return [
    {
      name: 'Tenuto',
      works: [
        ...COMMON,
        'promiseAll',
        'submits',
        'chainedMaps',
        'pipeline',
        'cachedMap',
        'waitingMap',
        'sequential',
        'threads',
      ],
      warm: nodeCommand('tenuto/main.ts', env),
      script: nodeCommand('tenuto/script.js', env),
      coldScript: given
        ? undefined
        : { ...nodeCommand('tenuto/script.js', { ...env, TENUTO_HOME: coldHome }), after: () => stopServer(coldHome) },
      stop: () => stopServer(home),
    },
    {
      name: 'Temporal SDK',
      works: COMMON,
      warm: nodeCommand('temporal/main.ts', bareEnv),
      script: nodeCommand('temporal/script.js', bareEnv),
      stop: async () => undefined,
    },
  ];
}
