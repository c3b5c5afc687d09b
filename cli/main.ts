#!/usr/bin/env node
import { createRequire } from 'node:module';
import { flushWrites } from '../src/platform/storage/buffered-writer.js';
import { TenutoError } from '../src/util/errors.js';
import { findCause } from '../src/util/find-cause.js';
import { printNote } from './output.js';
import { createProgram } from './program.js';
import { flushOutput } from './reserve-stdout.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

// `tenuto … | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

/** Loaded on use, so that an error of usage does not wait for Temporal's client. */
async function explain(error: unknown): Promise<unknown> {
  return (await import('../src/platform/connection/explain-error.js')).explainError(error);
}

try {
  await (await createProgram(process.argv[2])).version(version).parseAsync();
} catch (error) {
  const known = findCause(error, TenutoError) ?? findCause(await explain(error), TenutoError);
  if (known) printNote(`${known.name}: ${known.message}`);
  else console.error(error);
  process.exitCode = 1;
}

await flushWrites({ isFinal: true });
await flushOutput();

// A loaded flow file may hold sockets or timers open, and the command is done all the same.
process.exit();
