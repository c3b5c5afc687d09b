import { type DeployableFlow, deployingMethods, targetFromSource } from '../features/deployments/api.js';
import type { SourceOptions } from '../features/deployments/options.js';
import { UsageError } from '../util/errors.js';
import type { FutureList } from '../core/futures/future-list.js';
import type { Future } from '../core/futures/future.js';
import type { Input, Outcome } from '../core/futures/types.js';
import type { InputOf, OutputOf, Schema } from '../core/parameters/schema.js';
import type { PictureOptions } from '../features/pictures/format.js';
import type { FlowRun, StartOptions } from '../core/runs/flow-run.js';
import { PRIORITY_CHECKS } from '../core/runs/priority.js';
import { side } from '../core/side.js';
import type { ResolvesTo } from '../core/states/state.js';
import { nonEmptyText } from '../util/validation/checks.js';
import { checkOptions } from '../util/validation/options.js';
import { define, type FlowDefinition, publish, type Target } from '../core/definitions/definition.js';
import type { CallOptions, Changes, FlowOptions } from '../core/definitions/options.js';
import { withOptions } from '../core/definitions/variants.js';

declare module '../core/side.js' {
  interface Side {
    visualize(target: Target<FlowDefinition>, parameters: unknown, options?: PictureOptions): Promise<string>;
  }
}

/** The parameters may be left out when none is required. */
type Given<Parameters, Value, Rest extends unknown[] = []> = {} extends Parameters
  ? [parameters?: Value, ...Rest]
  : [parameters: Value, ...Rest];

/** What `flow` returns. Call it for its value, `start` it for a handle, or `serve` or `deploy` it. */
export interface Flow<
  Parameters = Record<string, unknown>,
  Returned = unknown,
  Validated = Parameters,
> extends DeployableFlow<Parameters> {
  /** In a script, runs the flow to its end. In a flow, runs it as a subflow. */
  (...given: Given<Parameters, Input<Parameters>>): Promise<Outcome<Returned>>;
  /** The `name` option, or else the function's name. It is the workflow type in Temporal. */
  readonly name: string;
  /** The `description` option. */
  readonly description: string | undefined;
  /** The bare function. */
  readonly fn: (parameters: Validated) => Returned;
  /**
   * Starts a run without waiting for it. In a flow, it is a subflow.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const greet = flow('greet', () => 'Hello');
   * const future = greet.submit();
   * console.log(await future.result());
   * ```
   */
  submit(...given: Given<Parameters, Input<Parameters>>): Future<Outcome<Returned>>;
  /**
   * Starts one run for each object of parameters. In a flow, they are subflows.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const square = flow('square', ({ n }: { n: number }) => n * n);
   * console.log(await square.map([{ n: 1 }, { n: 2 }]));
   * ```
   */
  map(list: Iterable<Input<Parameters>> | ResolvesTo<Iterable<Parameters>>): FutureList<Outcome<Returned>>;
  /**
   * Starts a run from a script or a client, and gives a handle on it. In a flow, it is an error.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const greet = flow('greet', () => 'Hello');
   * const run = await greet.start({}, { id: 'greeting-1' });
   * console.log(await run.result());
   * ```
   */
  start(...given: Given<Parameters, Parameters, [options?: StartOptions]>): Promise<FlowRun<Outcome<Returned>>>;
  /**
   * Draws the calls that the flow would make, and gives the picture's text. No task runs, and no server is used.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const greet = flow('greet', () => 'Hello');
   * console.log(await greet.visualize());
   * ```
   */
  visualize(parameters?: Partial<Parameters>, options?: PictureOptions): Promise<string>;
  /**
   * The same flow with other settings. Inside a flow, only options that are data.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const greet = flow('greet', () => 'Hello');
   * await greet.with({ retries: 2 })();
   * ```
   */
  with(
    options: Changes<Omit<FlowOptions<Validated, Outcome<Returned>>, 'rules'>> & CallOptions,
  ): Flow<Parameters, Returned, Validated>;
}

function flowOf(target: Target<FlowDefinition>): Flow {
  return publish(
    target,
    (parameters) =>
      side()
        .submit({ ...target, isValueOnly: true }, [parameters])
        .result(),
    {
      ...deployingMethods(target),
      submit: (parameters: unknown) => side().submit(target, [parameters]),
      map: (list: unknown) => side().map(target, [list]),
      visualize: (parameters: unknown, options?: PictureOptions) => side().visualize(target, parameters, options),
      with: (options: object) => flowOf(withOptions(target, options)),
      async start(parameters: unknown, options: StartOptions = {}) {
        checkOptions(options, { id: nonEmptyText, taskQueue: nonEmptyText, ...PRIORITY_CHECKS }, 'start()');
        return side().startFlow(target, parameters, options);
      },
    },
  );
}

type NoParameters = Record<string, never>;

/**
 * Defines a flow: durable code that calls tasks and other flows. Call this at module level. Its body runs in a sandbox,
 * so files, the network and `process.env` belong in tasks.
 *
 * @example
 * ```ts
 * import { flow, task } from 'tenuto';
 *
 * const double = task('double', (n: number) => n * 2);
 * export const main = flow('main', ({ n }: { n: number }) => double(n));
 * console.log(await main({ n: 21 }));
 * ```
 */
export function flow<Returned, Parameters = NoParameters>(
  fn: (parameters: Parameters) => Returned,
): Flow<Parameters, Returned>;
export function flow<S extends Schema, Returned>(
  options: FlowOptions<NoInfer<OutputOf<S>>> & { parameters: S },
  fn: (parameters: OutputOf<S>) => Returned,
): Flow<InputOf<S>, Returned, OutputOf<S>>;
export function flow<Returned, Parameters = NoParameters>(
  nameOrOptions:
    | string
    | (FlowOptions<NoInfer<Parameters>> & {
        /** Left out here: with a schema, the parameters get their types from it. */
        parameters?: undefined;
      }),
  fn: (parameters: Parameters) => Returned,
): Flow<Parameters, Returned>;
export function flow(...given: unknown[]): unknown {
  const body = given[1] ?? given[0];
  if (typeof body === 'function' && body.length > 1) {
    throw new UsageError(
      `A flow's function takes one object of parameters, and this one takes ${body.length} arguments. ` +
        'Write ({ a, b }) => …, and call the flow as f({ a, b }).',
    );
  }
  return flowOf({ definition: define<FlowDefinition>('flow', given) });
}

// The compiler drops the comment of an assigned property from the declarations, but keeps this one.
export declare namespace flow {
  /**
   * Loads a flow from a git repository or a folder, to call, serve or deploy it. In a flow, it is an error.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const report = await flow.fromSource({
   *   source: 'https://example.com/team/flows.git',
   *   entrypoint: 'flows.ts:report',
   * });
   * await report.deploy({ name: 'nightly', workPoolName: 'batch' });
   * ```
   */
  export let fromSource: <Parameters = Record<string, unknown>, Returned = unknown>(
    options: SourceOptions,
  ) => Promise<Flow<Parameters, Returned>>;
}

flow.fromSource = async <Parameters = Record<string, unknown>, Returned = unknown>(options: SourceOptions) =>
  flowOf(await targetFromSource(options)) as unknown as Flow<Parameters, Returned>;
