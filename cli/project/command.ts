import type { Command } from 'commander';
import { plural } from '../../src/util/plural.js';
import { printJson, printLine } from '../output.js';
import { openBackendOnUse } from './tools.js';
import { register as registerInit } from './init-command.js';
import { register as registerRecipe } from './recipe-command.js';

async function check({ file, json }: { file?: string; json?: boolean }): Promise<void> {
  const { checkProjectFiles } = await import('../../src/project/config/check-project-files.js');
  const { formatProblem } = await import('../../src/project/problems.js');
  const report = await checkProjectFiles(file, openBackendOnUse);
  const { deployments, automations, errors, warnings } = report;
  if (errors.length > 0) process.exitCode = 1;
  if (json) return printJson(report);
  for (const error of errors) printLine(`Error: ${formatProblem(error)}`);
  for (const warning of warnings) printLine(`Warning: ${formatProblem(warning)}`);
  const declared = [
    plural(deployments.length, 'deployment'),
    ...(automations ? [plural(automations.length, 'automation')] : []),
  ];
  printLine([...declared, plural(errors.length, 'error'), plural(warnings.length, 'warning')].join(', '));
}

async function registerFlow(entrypoint: string, { force }: { force?: boolean }): Promise<void> {
  const { registerFlowAt } = await import('../../src/project/deploy/register-flow.js');
  const { flowInspector } = await import('../../worker/project/flow-inspector.js');
  printLine(`Registered the flow ${await registerFlowAt(entrypoint, flowInspector(), { force })}`);
}

export function register(program: Command): void {
  const project = program.command('project').description("Check a project's files, and register its flows");
  project
    .command('check')
    .description('List every problem in the project files, without loading a flow or running a step')
    .option('--file <file>', 'the project file (default: tenuto.yaml or prefect.yaml)')
    .option('--json', 'print { deployments, errors, warnings }')
    .action(check);
  project
    .command('register-flow <entrypoint>')
    .description('Record a flow, so that `tenuto deploy -f NAME` and "flow_name" find it')
    .option('-f, --force', 'replace a flow of the same name')
    .action(registerFlow);
  // Older versions of Prefect had these commands here.
  registerInit(project);
  registerRecipe(project);
}
