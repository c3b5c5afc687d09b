import { existsSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { yamlFlag, yamlText, textMapping, word } from '../yaml/node-readers.js';
import { installCommand } from '../package-manager.js';
import { logLine, runProgram, StepError, type ProgramOutput } from '../run-program.js';
import { planScript } from '../shell/plan-script.js';
import { defineStep, type StepContext } from './step.js';

function existingFolder(path: string | undefined, context: StepContext): string {
  const folder = resolve(context.directory, path?.replace(/^~(?=$|\/)/, () => homedir()) ?? '.');
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return folder;
  throw new StepError(`There is no folder ${folder} on this machine. Correct "directory", or have a step make it.`);
}

export const setWorkingDirectory = defineStep({
  inputs: { directory: word },
  required: ['directory'],
  outputs: ['directory'],
  async run(inputs, context) {
    const directory = existingFolder(inputs.directory, context);
    context.moveTo(directory);
    return { directory };
  },
});

export const runShellScript = defineStep({
  inputs: {
    script: yamlText,
    directory: word,
    env: textMapping,
    stream_output: yamlFlag,
    expand_env_vars: yamlFlag,
    shell: yamlFlag,
  },
  required: ['script'],
  outputs: ['stdout', 'stderr'],
  check: ({ script = '', shell }, slots) => void planScript(script, slots, { shell }),
  async run(inputs, context) {
    const env = { ...context.env, ...inputs.env };
    const expand = inputs.expand_env_vars ? env : undefined;
    const plan = planScript(inputs.script, context.slots, { shell: inputs.shell, expand });
    const directory = existingFolder(inputs.directory, context);
    const options = { ...context, directory, env: { ...env, ...plan.env }, quiet: inputs.stream_output === false };
    const outputs: ProgramOutput[] = [];
    for (const [program, ...args] of plan.commands) outputs.push(await runProgram(program!, args, options));
    const joined = (name: keyof ProgramOutput): string => outputs.flatMap((output) => output[name] || []).join('\n');
    return { stdout: joined('stdout'), stderr: joined('stderr') };
  },
});

export const installDependencies = defineStep({
  inputs: { directory: word, requirements_file: word, stream_output: yamlFlag },
  outputs: ['stdout', 'stderr'],
  async run({ requirements_file: file, ...inputs }, context) {
    const base = existingFolder(inputs.directory, context);
    // A moved project still names its requirements.txt. The package.json beside that file takes its place.
    const directory = [dirname(resolve(base, file ?? 'package.json')), base].find((folder) =>
      existsSync(join(folder, 'package.json')),
    );
    if (directory === undefined) {
      if (file === undefined || basename(file) !== 'package.json') {
        logLine(`There is no package.json in ${base}, so nothing is installed.`, context);
        return { stdout: '', stderr: '' };
      }
      throw new StepError(`There is no ${file} in ${base}. Correct "requirements_file".`);
    }
    const [program, ...args] = installCommand(directory);
    return runProgram(program!, args, { ...context, directory, quiet: inputs.stream_output === false });
  },
});
