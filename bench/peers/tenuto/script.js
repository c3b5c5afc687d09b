import { flow, task } from 'tenuto';

const addOne = task('add-one', (n) => n + 1);
const three = flow('three', async () => (await addOne(0)) + (await addOne(1)) + (await addOne(2)));

console.log(await three());
