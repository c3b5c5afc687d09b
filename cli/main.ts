#!/usr/bin/env node
import { createRequire } from 'node:module';
import { flushWrites } from '../src/platform/storage/buffered-writer.js';
import { TenutoError } from '../src/util/errors.js';
import { findCause } from '../src/util/find-cause.js';
import { missingCodecError } from '../worker/codec/codec-setting.js';
import { createProgram } from './program.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

// `tenuto … | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await (await createProgram(process.argv[2])).version(version).parseAsync();
} catch (error) {
  // Temporal's SDK wraps what the blob store throws.
  const known = findCause(error, TenutoError) ?? missingCodecError(error);
  console.error(known ? `${known.name}: ${known.message}` : error);
  process.exitCode = 1;
}

await flushWrites({ isFinal: true });

// A loaded flow file may hold sockets or timers open, and the command is done all the same.
process.stderr.write('', () => process.stdout.write('', () => process.exit()));
