import { flow, task } from 'tenuto';

const arrive = task({ name: 'arrive', local: true }, (n: number) => void process.emit('arrived' as never, n as never));
const addOne = task('add-one', (n: number) => n + 1);

export const triggered = flow('triggered', ({ n }: { n: number }) => arrive(n));

export const threeTasks = flow('three-tasks', async () => addOne(await addOne(await addOne(0))));

export const wideMap = flow(
  'wide-map',
  async () => (await addOne.map(Array.from({ length: 10_000 }, (_, n) => n))).length,
);
