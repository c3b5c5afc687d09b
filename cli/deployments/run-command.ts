import { type Command, Option } from 'commander';
import { getOwn } from '../../src/core/collections/kinds.js';
import type { JsonObject } from '../../src/util/json.js';
import { jsonOrText } from '../../src/core/parameters/coerce.js';
import { parseDuration } from '../../src/features/schedules/parse-time.js';
import { readableJson } from '../../src/core/values/readable-json.js';
import { noteIfUnserved } from '../note-if-unserved.js';
import { printJson, printLine, printNote } from '../output.js';
import { addParameterFlags, type ParameterFlags, parametersOf } from '../parameters.js';
import { collect, keyValuePairs } from '../repeated-option.js';
import { deployments } from './clients.js';
import { readJobVariableFlags, toCount } from './flags.js';

interface RunFlags extends ParameterFlags {
  startAt?: string;
  startIn?: string;
  idempotencyKey?: string;
  tag?: string[];
  flowRunName?: string;
  jobVariable?: string[];
  workQueue?: string;
  priority?: number;
  fairnessKey?: string;
  watch?: boolean;
  json?: boolean;
}

function takesText(schema: JsonObject | undefined): boolean {
  return [schema?.type].flat().includes('string') || ((schema?.anyOf ?? []) as JsonObject[]).some(takesText);
}

/** As `tenuto run` reads them: a value stays text if its parameter takes text (`-p zip=01234`). */
async function readParameters(flags: RunFlags, schema: JsonObject | undefined): Promise<Record<string, unknown>> {
  const properties = (schema?.properties ?? {}) as JsonObject;
  const texts = keyValuePairs('--param', flags.param).filter(([key, text]) => {
    const value = jsonOrText(text);
    return takesText(getOwn(properties, key) as JsonObject | undefined) && typeof value !== 'string' && value !== null;
  });
  return { ...(await parametersOf(flags)), ...Object.fromEntries(texts) };
}

async function run(id: string, flags: RunFlags): Promise<void> {
  const client = await deployments();
  const { parameterSchema } = await client.inspect(id);
  const started = await client.run(id, {
    parameters: await readParameters(flags, parameterSchema),
    scheduledTime: flags.startIn ? new Date(Date.now() + parseDuration(flags.startIn) * 1000) : flags.startAt,
    idempotencyKey: flags.idempotencyKey,
    tags: flags.tag,
    flowRunName: flags.flowRunName,
    jobVariables: readJobVariableFlags(flags.jobVariable),
    workQueueName: flags.workQueue,
    priority: flags.priority,
    fairnessKey: flags.fairnessKey,
  });
  printNote(`Flow run ${started.id} of ${id}`);
  await noteIfUnserved(started.id);
  if (!flags.watch) return flags.json ? printJson({ id: started.id }) : printLine(started.id);
  const state = await started.wait();
  if (state.isCompleted()) return printJson(readableJson(state.data));
  printNote(`Flow run ${started.id} ended in state ${state.name}: ${state.message ?? ''}`);
  process.exitCode = 1;
}

export function addRunCommand(parent: Command): void {
  addParameterFlags(parent.command('run').description('Start a run, and print its id'))
    .argument('<deployment>', 'flow/deployment')
    .option('--start-at <time>', 'schedule the run for this time (UTC unless it has an offset)')
    .addOption(new Option('--start-in <duration>', 'schedule it after seconds, PT10M or HH:MM:SS').conflicts('startAt'))
    .option('--idempotency-key <key>', 'the same key means the same run')
    .option('--tag <tag>', 'a tag for the run; may be repeated', collect)
    .option('--flow-run-name <name>', "the run's name")
    .option('--job-variable <key=value>', 'such as env.REGION=eu; may be repeated', collect)
    .option('--work-queue <name>', "another queue of the deployment's pool")
    .option('--priority <n>', 'its place among the work that waits for a worker: 1 goes first, 5 last', toCount)
    .option('--fairness-key <key>', 'runs with different keys are served in turn')
    .option('--watch', 'wait for the end and print the result; fail unless the run completes')
    .option('--json', 'print JSON')
    .action(run);
}
