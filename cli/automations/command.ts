import type { Command } from 'commander';
import type { AutomationDetails, AutomationsClient } from '../../src/features/automations/node/client.js';
import type { TriggerStatus } from '../../src/features/automations/triggers/machines/machine.js';
import type { CreateOptions } from './create.js';
import { describeAction } from '../../src/features/automations/actions/targets.js';
import { printJson, printLine, printTable } from '../output.js';

async function automations(): Promise<AutomationsClient> {
  const { sharedBackend } = await import('../../worker/backend.js');
  const { createAutomationsClient } = await import('../../src/features/automations/node/client.js');
  return createAutomationsClient(await sharedBackend());
}

async function list({ json, deployment }: { json?: boolean; deployment?: string }): Promise<void> {
  const found = await (await automations()).list({ deployment });
  if (json) return printJson(found);
  printTable(
    ['ID', 'STATUS', 'DONE', 'NOT DONE', 'LAST FIRED', 'FIRES ON'],
    found.map(({ id, paused, counts, firings, status }) => {
      return [
        id,
        paused ? 'paused' : 'active',
        counts.started + counts.done,
        counts.failed + counts.stopped,
        firings[0]?.firedAt,
        status.rule,
      ];
    }),
  );
}

function printStatus({ rule, standing, parts }: TriggerStatus, indent: string): void {
  printLine(indent + rule);
  for (const line of standing) printLine(`${indent}  - ${line}`);
  for (const part of parts) printStatus(part, `${indent}    `);
}

function printEffects({ actions, deployment, scheduleAfter, parameters }: AutomationDetails): void {
  printLine(actions ? '\nActions' : `\nRuns ${deployment}${scheduleAfter > 0 ? ` after ${scheduleAfter} s` : ''}`);
  for (const [name, value] of Object.entries(parameters)) printLine(`  ${name}: ${JSON.stringify(value)}`);
  for (const action of actions ?? []) {
    const rate = 'rateLimit' in action ? `, at most ${action.rateLimit.limit} in ${action.rateLimit.perSeconds} s` : '';
    printLine(`  ${describeAction(action)}${rate}`);
  }
}

function printFirings({ actions, counts, firings }: AutomationDetails): void {
  const done = actions
    ? `. Actions: ${counts.started + counts.done} done, ${counts.folded} folded`
    : `, of which ${counts.started} started`;
  printLine(`\nFirings: ${counts.fired}${done}, ${counts.failed} failed, ${counts.stopped} stopped`);
  for (const { firedAt, id, reason, action, outcome, flowRunId, folded, error } of firings) {
    const result = [action && `${action}:`, outcome, flowRunId, folded && `(with ${folded} folded)`];
    printLine(`  ${firedAt}  ${id ? `${id}  ` : ''}${reason}: ${result.filter(Boolean).join(' ')}`);
    for (const line of error?.split('\n') ?? []) printLine(`    ${line}`);
  }
}

function printDetails(automation: AutomationDetails): void {
  const { id, description, paused, status, counts, lastEvent, nearMisses } = automation;
  printLine(`${id} (${paused ? 'paused' : 'active'})${description && `\n${description}`}\n\nFires on`);
  printStatus(status, '  ');
  printEffects(automation);
  printLine(
    `\nEvents: ${counts.events} received, ${counts.duplicates} repeated, ${counts.ignoredWhilePaused} ignored while paused`,
  );
  if (lastEvent) printLine(`  last: ${lastEvent.event} at ${lastEvent.received}`);
  for (const miss of nearMisses) printLine(`  no match: ${miss.event} at ${miss.received}, as ${miss.reason}`);
  printFirings(automation);
}

export function register(program: Command): void {
  const automation = program
    .command('automation')
    .description("Manage automations, and inspect and pause deployments' triggers");
  const named = (verb: string) =>
    automation.command(verb).argument('<automation>', 'its id, its name or its deployment');
  automation
    .command('create')
    .description('Make the standalone automations of a file')
    .requiredOption('-f, --file <file>', 'YAML or JSON: one automation, a list, or a list under "automations"')
    .option('--overwrite', 'replace an automation of the same name')
    .option('--json', 'print JSON')
    .action(async (options: CreateOptions) => (await import('./create.js')).create(options));
  automation
    .command('delete')
    .description('Remove a standalone automation')
    .argument('<automation>', 'its name')
    .action(async (name: string) => {
      await (await automations()).delete(name);
      printLine(`Deleted ${name}.`);
    });
  automation
    .command('ls')
    .description('List automations')
    .option('--deployment <flow/name>', 'only those of this deployment')
    .option('--json', 'print JSON')
    .action(list);
  named('inspect')
    .description('Show why a trigger has fired, or has not')
    .option('--json', 'print JSON')
    .action(async (name: string, { json }: { json?: boolean }) => {
      (json ? printJson : printDetails)(await (await automations()).inspect(name));
    });
  named('pause')
    .alias('disable')
    .description('Ignore events until resumed')
    .action(async (name: string) => {
      await (await automations()).pause(name);
      printLine(`Paused ${name}.`);
    });
  named('resume')
    .alias('enable')
    .description('Listen again, counting from zero')
    .action(async (name: string) => {
      await (await automations()).resume(name);
      printLine(`Resumed ${name}.`);
    });
}
