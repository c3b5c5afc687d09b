// Books a trip, fails, rolls back and notifies. Run it with `npx tsx examples/booking.ts`.
// The message goes to a stand-in for Slack on this machine. For the real one, put your webhook's address in the block.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { flow, task, transaction } from 'tenuto';
import { connect } from 'tenuto/client';

const reserve = task(
  {
    name: 'reserve',
    onRollback: ({ result }) => console.log(`Cancelled ${result}`),
    onCommit: ({ result }) => console.log(`Confirmed ${result}`),
  },
  (what: string, city: string) => {
    console.log(`Reserved the ${what} for ${city}`);
    return `the ${what} for ${city}`;
  },
);

const charge = task('charge', (amount: number) => {
  if (amount > 1000) throw new Error('The card was declined.');
});

export const bookTrip = flow('book-trip', ({ city, price }: { city: string; price: number }) =>
  transaction(async () => {
    const reservations = [await reserve('flight', city), await reserve('hotel', city)];
    await charge(price);
    return reservations;
  }),
);

async function startSlackStandIn(): Promise<{ url: string; message: Promise<string> }> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const message = once(server, 'request').then(async ([request, response]) => {
    const { text } = (await json(request)) as { text: string };
    response.end('ok');
    server.close();
    return text;
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, message };
}

async function main(): Promise<void> {
  const slack = await startSlackStandIn();
  const client = await connect();
  const block = 'slack-webhook/booking-example';
  await client.blocks.save(block, { url: slack.url }, { overwrite: true });
  await client.automations.create(
    {
      name: 'booking-example',
      trigger: { expect: 'prefect.flow-run.Failed', matchRelated: { 'prefect.resource.name': 'book-trip' } },
      actions: [{ type: 'send-notification', block, subject: 'No trip', body: '{{ flow_run.state.message }}' }],
    },
    { overwrite: true },
  );

  await bookTrip.submit({ city: 'Lisbon', price: 1200 }).wait();
  console.log(`Slack got: ${await slack.message}`);

  await client.automations.delete('booking-example');
  await client.blocks.delete(block);
  await client.close();
}

await main();
