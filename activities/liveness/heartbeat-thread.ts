/*
 * A thread that sends heartbeats while the main thread cannot. If what blocks that thread is a task past its timeout,
 * which the watchdog could not interrupt, it reports that task and stops, so that the others go to another worker.
 */
import { workerData } from 'node:worker_threads';
import { crc32 } from 'node:zlib';
import type { Connection } from '@temporalio/client';
import { OVERDUE_FAILURE } from '../../src/core/runs/overdue.js';
import { readCheckpoints, tokenText } from './checkpoints.js';
import type { HeartbeatThreadData } from './heartbeat-ticker.js';
import { heartbeatIntervals } from './intervals.js';
import { FIELD } from './running-body.js';
import { TokenTable } from './token-table.js';

/** Loading the SDK can outlast a heartbeat timeout on a busy machine. Only a short script is spared loading it ahead. */
const LOAD_AFTER_MS = 3000;
/** Together they take a little longer than the heartbeat timeout. */
const CHECKS_BEFORE_REPORT = 7;

const { target, lastTick, timeoutMs, tokens: memory, checkpointed, runningBody } = workerData as HeartbeatThreadData;
const { address, tls, apiKey, metadata, namespace } = target;
const tokens = new TokenTable(memory);
const checkpointEntries = new TokenTable(checkpointed);
let connection: Promise<Connection> | undefined;
let overdue = { bodyId: 0, checks: 0 };

function connect(): Promise<Connection> {
  connection ??= import('@temporalio/client').then((sdk) => sdk.Connection.lazy({ address, tls, apiKey, metadata }));
  return connection;
}

/** Whether one body has blocked the main thread for long after its timeout. */
function isStuck(isBlocked: boolean): boolean {
  const isOverdue = isBlocked && Date.now() > runningBody[FIELD.activityDeadline]!;
  const bodyId = isOverdue ? runningBody[FIELD.bodyId]! : 0;
  overdue = { bodyId, checks: bodyId === overdue.bodyId ? overdue.checks + 1 : 1 };
  return bodyId !== 0 && overdue.checks >= CHECKS_BEFORE_REPORT;
}

async function reportOverdue(): Promise<void> {
  const tokenHash = runningBody[FIELD.tokenHash]!;
  const taskToken = tokens.all().find((token) => crc32(token) === tokenHash);
  const type = `${OVERDUE_FAILURE}${runningBody[FIELD.runNumber]}`;
  if (!taskToken || runningBody[FIELD.reportedTokenHash] === tokenHash) return;
  // Before the call, since the main thread may come free during it. If the call fails, the heartbeat times out.
  runningBody[FIELD.reportedTokenHash] = tokenHash;
  // It has no payload, since the codecs are on the main thread.
  const message = 'The task blocked its worker past its timeout, and could not be interrupted.';
  const failure = { message, applicationFailureInfo: { type, nonRetryable: true } };
  await (await connect()).workflowService.respondActivityTaskFailed({ namespace, taskToken, failure });
}

async function sendHeartbeats(): Promise<void> {
  const running = tokens.all();
  if (running.length === 0) return;
  const server = await connect();
  const checkpoints = readCheckpoints(server, namespace, checkpointEntries.all());
  for (const taskToken of running) {
    // The main thread learns what became of the activity with its own next heartbeat.
    Promise.resolve(checkpoints.get(tokenText(taskToken)))
      .then((details) => server.workflowService.recordActivityTaskHeartbeat({ namespace, taskToken, details }))
      .catch(() => undefined);
  }
}

async function check(): Promise<void> {
  const { tickMs, takeOverMs, threadHeartbeatMs } = heartbeatIntervals(Atomics.load(timeoutMs, 0));
  const silentMs = Date.now() - Number(Atomics.load(lastTick, 0));
  const isBlocked = silentMs > takeOverMs;
  if (isStuck(isBlocked)) reportOverdue().catch(() => undefined);
  else if (isBlocked) await sendHeartbeats();
  else if (silentMs > 2 * tickMs) void connect();
  setTimeout(check, isBlocked ? threadHeartbeatMs : tickMs);
}

setTimeout(connect, LOAD_AFTER_MS);
await check();
