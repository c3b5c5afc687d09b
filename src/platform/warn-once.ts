import { processWide } from '../util/process-wide.js';

export function warnOnce(message: string): void {
  const given = processWide('warnings', () => new Set<string>());
  if (!given.has(message)) process.stderr.write(`Warning: ${message}\n`);
  given.add(message);
}
