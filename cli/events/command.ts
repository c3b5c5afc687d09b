import { once } from 'node:events';
import type { Command } from 'commander';
import type { Backend } from '../../src/platform/backend.js';
import type { EventsClient } from '../../src/features/events/node/client.js';
import { messageOf, UsageError } from '../../src/util/errors.js';
import type { EventDraft } from '../../src/features/events/create-event.js';
import { type EventInput, RESOURCE_ID, RESOURCE_NAME, type TenutoEvent } from '../../src/features/events/types.js';
import { setting } from '../../src/platform/settings.js';
import {
  jsonOption,
  labelsOption,
  type QueryOptions,
  repeated,
  timeOption,
  toQuery,
  parseWholeNumber,
  withQueryOptions,
} from '../event-options.js';
import { printJson, printLine, printNote, printTable } from '../output.js';

interface EmitOptions {
  resource?: string[];
  resourceId?: string;
  related?: string;
  payload?: string;
  id?: string;
  json?: boolean;
}

const backend = async (): Promise<Backend> => (await import('../../worker/backend.js')).sharedBackend();

const events = async (): Promise<EventsClient> =>
  (await import('../../src/features/events/node/client.js')).createEventsClient(await backend());

const stopRequested = (): Promise<unknown> => Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);

const rowOf = ({ received, event, resource }: TenutoEvent) => [
  received,
  event,
  resource[RESOURCE_ID],
  resource[RESOURCE_NAME],
];

async function emit(event: string, { resource, resourceId, related, payload, id, json }: EmitOptions): Promise<void> {
  const labels = { ...labelsOption('--resource', resource), ...(resourceId && { [RESOURCE_ID]: resourceId }) };
  if (!labels[RESOURCE_ID]) throw new UsageError('An event is about a resource. Name it with --resource-id.');
  const input = {
    event,
    id,
    resource: labels,
    related: related === undefined ? undefined : [jsonOption('--related', related)].flat(),
    payload: payload === undefined ? undefined : jsonOption('--payload', payload),
  };
  const result = await (await events()).emit(input as EventInput);
  if (json) printJson(result);
  else printLine(result.id);
  if (result.duplicate) return printNote('An event with this id was accepted before, so this one does not count.');
  const { awaitTriggeredRuns } = await import('../../src/features/automations/node/await-triggered-runs.js');
  await awaitTriggeredRuns(await backend(), { ...input, id: result.id } as EventDraft).catch((error: unknown) =>
    printNote(`The event is stored, and its triggers will act when a worker runs. ${messageOf(error)}`),
  );
  await (await import('../../worker/script/stay-for-actions.js')).stayForActions(await backend());
}

async function list(options: QueryOptions & { limit: string }): Promise<void> {
  const query = { ...toQuery(options), limit: parseWholeNumber('--limit', options.limit, 1) };
  const found = await (await events()).list(query);
  if (options.json) printJson(found);
  else printTable(['RECEIVED', 'EVENT', 'RESOURCE', 'NAME'], found.map(rowOf));
}

async function tail(options: QueryOptions & { count?: string }): Promise<void> {
  let left = options.count === undefined ? Infinity : parseWholeNumber('--count', options.count, 1);
  const stop = new AbortController();
  const query = { ...toQuery(options), signal: stop.signal };
  const stream = (await events()).tail(query);
  void stopRequested().then(() => stop.abort());
  printNote('Waiting for events. Ctrl+C stops.');
  for await (const event of stream) {
    printLine(options.json ? JSON.stringify(event) : rowOf(event).join('  ').replace(/\s/g, ' ').trimEnd());
    if (--left === 0) return;
  }
}

async function listen({ host, port, maxBytes }: Record<'host' | 'port' | 'maxBytes', string>): Promise<void> {
  const token = setting('TENUTO_WEBHOOK_TOKEN');
  if (!token) throw new UsageError('The listener needs a token. Set TENUTO_WEBHOOK_TOKEN to a long random text.');
  if (!host) throw new UsageError('--host is empty. Give an address, such as 127.0.0.1.');
  const options = {
    token,
    host,
    port: parseWholeNumber('--port', port, 0),
    maxBytes: parseWholeNumber('--max-bytes', maxBytes, 1),
  };
  if (options.port > 65_535) throw new UsageError('--port must be at most 65535.');
  const { startListener } = await import('../../src/http/webhook/listener.js');
  const listener = await startListener(await backend(), options);
  const stopped = stopRequested();
  printLine(`Listening on ${listener.url}`);
  await stopped;
  await listener.close();
}

async function retention(written: string | undefined, { json }: { json?: boolean }): Promise<void> {
  const wanted = written === undefined ? undefined : parseWholeNumber('The number of days', written, 1);
  const client = await events();
  if (wanted !== undefined) await client.setRetentionDays(wanted);
  const days = await client.retentionDays();
  if (json) printJson({ days });
  else printLine(`Events are kept for ${days} ${days === 1 ? 'day' : 'days'}.`);
}

export function register(program: Command): void {
  const event = program.command('event').alias('events').description('Emit, list and follow events');
  event
    .command('emit')
    .description('Emit an event, and print its id')
    .argument('<event>', 'its name, such as order.shipped')
    .option('--resource-id <id>', 'the id of the resource that it is about')
    .option('-r, --resource <label=value>', 'a label of that resource, or all as JSON (repeatable)', repeated)
    .option('--related <json>', 'a related resource, or a list of them')
    .option('-p, --payload <json>', 'a JSON object, @file, or - for stdin')
    .option('--id <id>', 'events with the same id count once')
    .option('--json', 'print JSON')
    .action(emit);
  withQueryOptions(event.command('ls').description('List events, newest first'))
    .option('--limit <n>', 'how many to list', '50')
    .option('--json', 'print JSON')
    .action(list);
  withQueryOptions(event.command('tail').alias('stream').description('Print events as they come'))
    .option('--count <n>', 'stop after this many')
    .option('--json', 'print one JSON object on each line')
    .action(tail);
  event
    .command('listen')
    .description('Take events over HTTP, from senders that have the token in TENUTO_WEBHOOK_TOKEN')
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port; 0 picks a free one', '4250')
    .option('--max-bytes <n>', 'the longest body', String(512 * 1024))
    .action(listen);
  event
    .command('retention')
    .description('Show or change for how many days the log keeps an event')
    .argument('[days]', 'the new value, for every process that shares the log')
    .option('--json', 'print JSON')
    .action(retention);
  event
    .command('prune')
    .description('Delete old events')
    .option('--before <time>', "a time, or this long ago (default: the log's retention)")
    .action(async ({ before }: { before?: string }) => {
      printLine(`Deleted ${await (await events()).prune({ before: timeOption(before) })} events.`);
    });
}
