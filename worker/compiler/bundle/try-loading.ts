import { SourceMap, type SourceMapPayload } from 'node:module';
import { createContext, runInContext } from 'node:vm';
import { createLeftOut, LEFT_OUT_GLOBAL } from '../../../src/core/left-out.js';
import { RECORDED_GLOBAL } from '../../../src/core/runs/recorded.js';
import { messageOf } from '../../../src/util/errors.js';
import { unsteady } from '../split/check-reach.js';
import { type Position, type Refusal } from '../split/refusal.js';
import { fixForLibrary } from '../split/replacements.js';
import { ADDED_BY_TEMPORAL, isMissingGlobal } from '../split/sandbox-globals.js';
import type { FlowCode } from './flow-code.js';

const FILE = 'flow-code';
const PATIENCE_MS = 10_000;

/** Reports each reading of the clock or of random numbers, and stands in for Tenuto and the SDK with a value that allows anything. */
const PRELUDE = `
  Error.stackTraceLimit = 200;
  const watched = (what, real) => new Proxy(real, {
    apply: (...call) => (report(what, new Error().stack), Reflect.apply(...call)),
    construct: (...call) => (call[1].length || report(what, new Error().stack), Reflect.construct(...call)),
  });
  Math.random = watched('random numbers', Math.random);
  Date.now = watched('the clock', Date.now);
  Date = watched('the clock', Date);
  const anything = new Proxy(function () {}, {
    get: (_, key) => (key === Symbol.toPrimitive ? () => '' : anything),
    getPrototypeOf: () => anything,
    apply: () => anything,
    construct: () => anything,
  });
  const flow = new Proxy(anything, {
    apply: (_, __, [first, body]) => (noteFlow(typeof first === 'string' ? first : (first?.name ?? body?.name)), anything),
  });
  const settings = new Proxy({}, { get: () => '1' });
  globalThis.${RECORDED_GLOBAL} = {
    process: { env: settings },
    value: () => anything,
    randomSeed: watched('random numbers', () => ({ key: new Uint8Array(32), nonce: new Uint8Array(12) })),
    onRandomSeed: (listener) => listener(),
    refuse: () => anything,
    warn() {},
  };
  // A variable's stand-in is no address.
  URL = new Proxy(URL, { construct: (real, args, target) => (real.canParse(...args) ? Reflect.construct(real, args, target) : anything) });
  globalThis.assert = anything;
  const tenuto = new Proxy(anything, {
    get: (_, key) => (key === 'flow' ? flow : anything),
    getPrototypeOf: () => tenuto,
  });`;

export interface TrialLoad {
  refusals: Refusal[];
  /** The names of the flows that were defined. */
  flows: string[];
}

/**
 * Loads the code as a run would, for what cannot be read from the user's source: a library call at module level that
 * takes the time or a random number (`uuid()`, `dayjs()`), and a library that needs a global of Node's to load.
 * `granted` are the globals whose lack has been reported. They are supplied, so that what comes after is seen too.
 */
export function tryLoading(flowCode: FlowCode, isSource: (file: string) => boolean, granted: string[] = []): TrialLoad {
  const { code, map } = flowCode;
  const refusals: Refusal[] = [];
  const flows: string[] = [];
  const noteFlow = (name: unknown) => flows.push(String(name));
  const positionsIn = (stack: string): Position[] => {
    const lookup = new SourceMap({ ...map, version: 3, names: [] } as unknown as SourceMapPayload);
    return [...stack.matchAll(new RegExp(`${FILE}:(\\d+):(\\d+)`, 'g'))].flatMap(([, line, column]) => {
      const entry = lookup.findEntry(Number(line) - 2, Number(column) - 1);
      return 'originalSource' in entry ? { file: entry.originalSource, line: entry.originalLine + 1 } : [];
    });
  };
  const report = (what: string, stack: string): void => {
    // The linker names the function that loads a module after its file.
    const [loading, file = ''] = /^ +at (?:Object\.)?(.+\.[cm]?[jt]sx?) \(.*$/m.exec(stack) ?? [];
    const [at] = loading && isSource(file) ? positionsIn(loading) : [];
    if (at) refusals.push({ at, chain: [], ...unsteady(`a call that reads ${what}`) });
  };
  const given = Object.fromEntries(ADDED_BY_TEMPORAL.map((name) => [name, Reflect.get(globalThis, name)]));
  const leftOut = createLeftOut(() => undefined);
  const context = createContext(
    { ...given, [LEFT_OUT_GLOBAL]: leftOut, report, noteFlow, setTimeout: () => 0 },
    { microtaskMode: 'afterEvaluate' },
  );
  try {
    runInContext(PRELUDE + granted.map((name) => `globalThis.${name} = anything;`).join(''), context);
    const source = `((require, module) => {\n${code}\nmodule.exports.forEach((load) => load());})((name) => (name === 'tenuto' ? tenuto : anything), {})`;
    runInContext(source, context, { filename: FILE, timeout: PATIENCE_MS, displayErrors: false });
  } catch (error) {
    // Any other error may be caused by the stub for Tenuto and the SDK. If it is real, the run fails with it.
    const name = /^(\w+) is not defined$/.exec(messageOf(error))?.[1];
    const [at, ...callers] = name && isMissingGlobal(name) ? positionsIn((error as Error).stack ?? '') : [];
    const problem = `A library that a flow uses needs ${name}, which the sandbox does not have.`;
    const chain = callers.filter(({ file }) => isSource(file)).reverse();
    if (at) refusals.push({ at, chain, problem, fix: fixForLibrary(at.file) });
    if (at && !granted.includes(name!)) refusals.push(...tryLoading(flowCode, isSource, [...granted, name!]).refusals);
  }
  return { refusals, flows };
}
