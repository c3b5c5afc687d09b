import { Option, type Command } from 'commander';
import type { DeployResult } from '../../src/project/deploy/deploy-project.js';
import type { Overrides } from '../../src/project/deploy/overrides.js';
import { printJson, printLine, printNote } from '../output.js';
import { openBackendOnUse } from './tools.js';
import { collect } from '../repeated-option.js';

interface DeployOptions extends Overrides {
  name?: string[];
  all?: boolean;
  flow?: string;
  file?: string;
  prefectFile?: string;
  dryRun?: boolean;
  prune?: boolean;
  json?: boolean;
}

function printResult(result: DeployResult, { dryRun, json }: DeployOptions): void {
  const { deployments, pruned, automations, prunedAutomations } = result;
  const print = json ? printNote : printLine;
  if (json) printJson(deployments);
  else for (const { id, outcome = 'would deploy' } of deployments) printLine(`${outcome} ${id}`);
  for (const { name, outcome = 'would deploy' } of automations) print(`${outcome} automation ${name}`);
  const deleted = [...pruned, ...prunedAutomations.map((name) => `automation ${name}`)];
  for (const id of deleted) print(`${dryRun ? 'would delete' : 'deleted'} ${id}`);
}

async function deploy(entrypoint: string | undefined, options: DeployOptions): Promise<void> {
  const { deployProject } = await import('../../src/project/deploy/deploy-project.js');
  const { flowInspector } = await import('../../worker/project/flow-inspector.js');
  const {
    name: names = [],
    all,
    flow,
    prefectFile,
    file = prefectFile,
    dryRun,
    prune,
    json: _,
    ...overrides
  } = options;
  const tools = { openBackend: openBackendOnUse, inspectFlow: flowInspector(), log: printNote };
  printResult(await deployProject({ entrypoint, names, all, flow, file, dryRun, prune, overrides }, tools), options);
}

export function register(program: Command): void {
  program
    .command('deploy [entrypoint]')
    .description("Deploy a project's deployments and automations, or the flow at FILE:FLOW")
    .option('-n, --name <name>', 'NAME or FLOW/NAME; * stands for any text (repeatable)', collect)
    .option('--all', 'every deployment and automation of the project')
    .option('-f, --flow <name>', 'a registered flow, in place of an entrypoint')
    .option('--file <file>', 'the project file (default: tenuto.yaml or prefect.yaml)')
    .addOption(new Option('--prefect-file <file>').hideHelp())
    .option('--dry-run', 'check and resolve, but run no step and write nothing')
    .option('--prune', 'delete the deployments and automations that this project no longer declares')
    .option('--json', 'print the resolved deployments')
    .optionsGroup('Overrides, for one deployment:')
    .option('-d, --description <text>', 'its description')
    .option('--version <version>', 'its version')
    .option('--version-type <type>', 'where a version is inferred from')
    .option('-t, --tag <tag>', 'a tag (repeatable)', collect)
    .option('-p, --pool <name>', 'its work pool')
    .option('-q, --work-queue <name>', 'its queue in the pool')
    .option('--task-queue <name>', 'with no pool: the task queue of its runs')
    .option('--job-variable <key=value>', 'a job variable, env.NAME=VALUE or a JSON object (repeatable)', collect)
    .option('--param <key=value>', 'a parameter (repeatable)', collect)
    .option('--params <json>', 'parameters as a JSON object')
    .option('--cron <expression>', 'a cron schedule (repeatable)', collect)
    .option('--interval <duration>', 'an interval schedule (repeatable)', collect)
    .option('--rrule <rule>', 'an rrule schedule (repeatable)', collect)
    .option('--anchor-date <time>', 'one tick of its intervals')
    .option('--timezone <zone>', 'the zone of its schedules')
    .option('--trigger <json|file>', 'triggers as JSON, or a YAML or JSON file of them (repeatable)', collect)
    .option('--concurrency-limit <n>', 'how many of its runs may run at once')
    .option('--collision-strategy <strategy>', 'ENQUEUE or CANCEL_NEW')
    .option('--enforce-parameter-schema', "check parameters against the flow's schema")
    .option('--no-enforce-parameter-schema', 'do not')
    .option('--paused', 'deploy it paused')
    .action(deploy);
}
