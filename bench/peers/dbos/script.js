import { addOne, DBOS, workflow } from './sdk.js';

const three = workflow('three', async () => (await addOne(0)) + (await addOne(1)) + (await addOne(2)));

await DBOS.launch();
console.log(await three());
await DBOS.shutdown();
