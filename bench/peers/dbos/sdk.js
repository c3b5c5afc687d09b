import { createRequire } from 'node:module';

export const { DBOS } = createRequire(import.meta.url)(process.env.BENCH_DBOS);

DBOS.setConfig({
  name: 'bench',
  systemDatabaseUrl: process.env.BENCH_DATABASE,
  logLevel: 'error',
  runAdminServer: false,
  enableOTLP: false,
});

// Bound, as DBOS takes any other `this` for one of its configured instances.
export const workflow = (name, body) => DBOS.registerWorkflow(body, { name }).bind(undefined);
export const addOne = DBOS.registerStep(async (n) => n + 1, { name: 'addOne' });
