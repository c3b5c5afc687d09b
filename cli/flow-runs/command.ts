import type { Command } from 'commander';
import { withFilterFlags } from './filter-flags.js';
import * as control from './control.js';
import { type PictureFlags, printPicture, withPictureFlags } from '../pictures/print-picture.js';
import * as reading from './reading.js';
import { runGraph } from './run-graph.js';
import { runIdOf } from './run-id.js';
import { collect } from '../repeated-option.js';

export function register(program: Command): void {
  const flowRun = program.command('flow-run').alias('flow-runs').description('List, inspect and control flow runs');
  const onRun = (verb: string, description: string): Command =>
    flowRun.command(verb).description(description).argument('<id>', "the run's id, a prefix of it, or the run's name");

  withFilterFlags(flowRun.command('ls'))
    .description('List flow runs: open ones first, then the latest to end')
    .option('--limit <n>', 'runs on a page', '50')
    .option('--page <n>', 'which page', '1')
    .option('--json', 'print JSON')
    .action(reading.list);
  onRun('inspect', "Show a run's parameters, states, task runs and subflows")
    .option('--all', 'list each item of a large map')
    .option('--json', 'print JSON, which always has each item')
    .action(reading.inspect);
  withPictureFlags(onRun('graph', "Draw a run's task runs and subflows, with their states and durations")).action(
    (given: string, flags: PictureFlags) =>
      printPicture(async () => runGraph(await (await reading.flowRuns()).inspect(await runIdOf(given))), flags),
  );
  onRun('logs', 'Print the log of a run and its tasks')
    .option('-f, --follow', 'go on until the run has ended')
    .option('--level <level>', 'only lines of this level and above')
    .option('--tail <n>', 'only the last lines')
    .option('--json', 'print one JSON object on each line')
    .action(reading.logs);
  onRun('watch', 'Print changes of state until the run has ended; exit 0 only if it completed')
    .option('--json', 'print one JSON object on each line')
    .action(reading.watch);

  for (const verb of ['pause', 'suspend'] as const) {
    onRun(verb, `Ask a run to ${verb} before its next task starts`)
      .option('--timeout <duration>', 'fail the run if it is not resumed in this time, or "none" (default: an hour)')
      .option('--key <key>', 'a name for this pause')
      .action((id: string, options: control.PauseFlags) => control.pause(id, verb, options));
  }
  onRun('resume', 'Resume a paused or suspended run; on a terminal, ask for the input that it waits for')
    .option('--input <json>', 'the input: JSON, @file, or - for stdin')
    .option('--key <key>', 'resume only the pause with this key')
    .action(control.resume);
  const onRuns = (verb: string, description: string): Command =>
    withFilterFlags(flowRun.command(verb).description(description))
      .argument('[id]', "the run's id, a prefix of it, or the run's name; or leave it out, and give filters")
      .option('--limit <n>', 'at most this many runs, in the order of ls')
      .option('--dry-run', 'only list the runs')
      .option('-y, --yes', 'do not ask')
      .option('--json', 'print JSON');
  onRuns('cancel', 'Cancel a run with its tasks and subflows, or all open runs that meet the filters').action(
    control.cancel,
  );
  onRuns('retry', 'Continue a failed run from its point of failure, or all that meet the filters').action(
    control.retry,
  );
  onRun('rerun', 'Make a new run that repeats a task run and what depends on it, and reuses the rest')
    .requiredOption('--from <task-run>', 'the id or name of a task run or subflow (repeatable)', collect)
    .action(control.rerun);
}
