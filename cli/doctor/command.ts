import type { Command } from 'commander';
import { printJson, printLine } from '../output.js';
import type { CheckResult } from './finding.js';

function print({ check, status, message, fix }: CheckResult): void {
  printLine(`${status.padEnd(8)} ${check.padEnd(18)} ${message}`);
  if (fix) printLine(`${' '.repeat(27)} Fix: ${fix}`);
}

async function doctor({ json }: { json?: boolean }): Promise<void> {
  const checks: CheckResult[] = [];
  for await (const result of (await import('./examine.js')).examine()) {
    checks.push(result);
    if (!json) print(result);
  }
  const ok = checks.every(({ status }) => status !== 'failed');
  if (json) printJson({ ok, checks });
  if (!ok) process.exitCode = 1;
}

export function register(program: Command): void {
  program
    .command('doctor')
    .description('Check the installation and say how to mend it; exit 1 if a check fails')
    .option('--json', 'print JSON')
    .action(doctor);
}
