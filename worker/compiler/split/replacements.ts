/* What a flow can use in place of something that needs Node. */

const LOGGER = "Log with getRunLogger() from 'tenuto', which works in flows and in tasks.";

const REPLACEMENTS: [name: RegExp, fix: string][] = [
  [/^(pino|winston|bunyan|log4js|loglevel|consola|signale|roarr|tslog|npmlog|debug|@logtape\/.*)$/, LOGGER],
  [/^(console|process\.std(out|err))$/, LOGGER],
  [/^(timers|setImmediate|process\.nextTick)$/, "Wait with sleep({ seconds }) from 'tenuto'."],
  [/^util\.promisify$/, "To wait, use setTimeout from 'node:timers/promises'. Anything else belongs in a task."],
  [/^util\.(format|inspect)$/, 'Give the values to console.log or getRunLogger(), or use JSON.stringify or a task.'],
  [/^process\.exit(Code)?$/, 'Return from the flow to end it, or throw to fail it.'],
  [/^process\.argv$/, 'Read the arguments in the script, and pass them to the flow as parameters.'],
  [/^(perf_hooks|process\.(hrtime|uptime))$/, 'Measure time with Date.now().'],
  [
    /^(readline(\/promises)?|process\.stdin|inquirer|@inquirer\/.*|prompts)$/,
    "Ask for input with pauseFlowRun() from 'tenuto'.",
  ],
  [
    /^(tenuto\/client|@temporalio\/client)$/,
    'Use it in a task. To start another flow, call that flow, or runDeployment().',
  ],
  [/^@temporalio\/activity$/, "Use it in a task. A flow has `runtime` and getRunLogger() from 'tenuto'."],
];

/** The fix for a package, a module of Node's or a global such as `process.stdout`, if it has one of its own. */
export const replacementFor = (name: string): string | undefined =>
  REPLACEMENTS.find(([pattern]) => pattern.test(name.replace(/^node:/, '')))?.[1];

const packageNameOf = (file: string): string =>
  /^.*node_modules\/((@[^/]+\/)?[^/]+)/.exec(file.replaceAll('\\', '/'))?.[1] ?? '';

export const isLoggerOrPrompt = (file: string): boolean => replacementFor(packageNameOf(file)) !== undefined;

export function fixForLibrary(file: string): string {
  return replacementFor(packageNameOf(file)) ?? 'Use the library in a task, and call the task from the flow.';
}
