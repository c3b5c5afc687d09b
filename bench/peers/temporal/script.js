import { startBare } from './worker.js';

const { execute, runUntil } = await startBare();
console.log(await runUntil(() => execute('row', 3)));
