/* The part of `tenuto` that deploys. It only passes calls on to the side that it runs on. */
import type { FlowDefinition, Target } from '../../core/definitions/definition.js';
import type { Deployment } from './deployment.js';
import type { DeploymentOptions, DeployOptions, ServeOptions, SourceOptions } from './options.js';
import type { DeploymentRun, RunDeploymentOptions } from './run-options.js';

/** A flow with a deployment's settings, for `serve`. */
export interface ServableDeployment {
  /** Tells it from the options of `serve`. */
  readonly kind: 'deployment';
  /** @internal */
  readonly target: Target<FlowDefinition>;
  /** @internal */
  readonly options: DeploymentOptions;
}

export interface DeployableFlow<Parameters> {
  /**
   * Deploys the flow, and runs it in this process until SIGINT or SIGTERM.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const greet = flow('greet', () => 'Hello');
   * await greet.serve({ name: 'hourly', cron: '0 * * * *' });
   * ```
   */
  serve(options?: DeploymentOptions<Parameters> & ServeOptions): Promise<void>;
  /**
   * Deploys the flow for other workers to run.
   *
   * @example
   * ```ts
   * import { flow } from 'tenuto';
   *
   * const greet = flow('greet', () => 'Hello');
   * await greet.deploy({ name: 'nightly', workPoolName: 'batch', cron: '@daily' });
   * ```
   */
  deploy(options?: DeployOptions<Parameters>): Promise<Deployment>;
  /** For `serve`, which runs several deployments in one process. */
  toDeployment(options?: DeploymentOptions<Parameters>): ServableDeployment;
}

/** What differs between Node and the sandbox. Each side's entry point installs its own. */
export interface Deploying {
  serve(items: unknown[]): Promise<void>;
  deploy(target: Target<FlowDefinition>, options: DeployOptions): Promise<Deployment>;
  fromSource(options: SourceOptions): Promise<Target<FlowDefinition>>;
  runDeployment(name: string, options: RunDeploymentOptions): Promise<DeploymentRun>;
}

let deploying: Deploying;

export function installDeploying(implementation: Deploying): void {
  deploying = implementation;
}

export const targetFromSource = async (options: SourceOptions): Promise<Target<FlowDefinition>> =>
  deploying.fromSource(options);

/**
 * Deploys several flows, and runs them in this process until SIGINT or SIGTERM. Options may come last.
 *
 * @example
 * ```ts
 * import { flow, serve } from 'tenuto';
 *
 * const greet = flow('greet', () => 'Hello');
 * await serve(greet.toDeployment({ name: 'often', interval: 600 }), { pauseOnShutdown: false });
 * ```
 */
export async function serve(...items: ServableDeployment[] | [...ServableDeployment[], ServeOptions]): Promise<void> {
  return deploying.serve(items);
}

export function deployingMethods(target: Target<FlowDefinition>): DeployableFlow<Record<string, unknown>> {
  const toDeployment = (options: DeploymentOptions = {}): ServableDeployment => ({
    kind: 'deployment',
    target,
    options,
  });
  return {
    toDeployment,
    serve(given = {}) {
      if (typeof given !== 'object') return serve(toDeployment(given));
      const { pauseOnShutdown, pollIntervalSeconds, healthPort, healthHost, ...options } = given;
      return serve(toDeployment(options), { pauseOnShutdown, pollIntervalSeconds, healthPort, healthHost });
    },
    deploy: async (options = {}) => deploying.deploy(target, options),
  };
}

/**
 * Starts a run of `flow/deployment` and waits for its end. The caller needs none of that flow's code. A failed run is
 * no error until `result()`. Throws a `ParameterError` if the deployment refuses the parameters.
 *
 * @example
 * ```ts
 * import { runDeployment } from 'tenuto';
 *
 * const run = await runDeployment<string>('greet/hourly', { parameters: { name: 'Ada' } });
 * console.log(await run.result());
 * ```
 */
export function runDeployment<T = unknown>(name: string, options?: RunDeploymentOptions): Promise<DeploymentRun<T>>;
export function runDeployment<T = unknown>(options: RunDeploymentOptions & { name: string }): Promise<DeploymentRun<T>>;
export async function runDeployment(
  first: string | (RunDeploymentOptions & { name: string }),
  second: RunDeploymentOptions = {},
): Promise<DeploymentRun> {
  const { name, ...options } = typeof first === 'object' ? { ...first } : { ...second, name: first };
  return deploying.runDeployment(name, options);
}
