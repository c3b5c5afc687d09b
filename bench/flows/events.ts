import { emitEvent, flow, task } from 'tenuto';

const arrive = task({ name: 'arrive', local: true }, (n: number) => void process.emit('arrived' as never, n as never));
const addOne = task('increment', (n: number) => n + 1);

export const triggered = flow('triggered', ({ n }: { n: number }) => arrive(n));

export const ON_PING = {
  flowName: 'triggered',
  name: 'on-ping',
  triggers: [{ expect: 'ping', parameters: { n: '{{ event.payload.n }}' } }],
};

export const ping = (n: number) =>
  emitEvent({ event: 'ping', resource: { 'prefect.resource.id': 'bench' }, payload: { n } });

export const threeTasks = flow('three-tasks', async () => addOne(await addOne(await addOne(0))));

export const wideMap = flow(
  'wide-map',
  async () => (await addOne.map(Array.from({ length: 10_000 }, (_, n) => n))).length,
);
