import { currentContext } from '../../activities/context.js';
import { definingFiles } from '../../src/platform/defining-files.js';
import { parkIfLoading } from '../../src/platform/flow-file-loading.js';
import type { Deploying } from '../../src/features/deployments/api.js';
import { noteCaller } from '../script/callers.js';

/** A file that is only being loaded for its definitions must not deploy or start anything. */
function unlessLoading<T>(work: () => Promise<T>): Promise<T> {
  const { flowRun, run } = currentContext();
  return (flowRun || run ? undefined : parkIfLoading()) ?? work();
}

export const deployingInNode: Deploying = {
  serve: (items) =>
    unlessLoading(async () => {
      noteCaller(definingFiles());
      return (await import('./serve.js')).serveDeployments(items);
    }),
  deploy: (target, options) => unlessLoading(async () => (await import('./deploy.js')).deploy(target, options)),
  fromSource: async (options) => (await import('./source.js')).fromSource(options),
  runDeployment: (name, options) =>
    unlessLoading(async () =>
      (await import('./run-deployment.js')).runDeploymentInNode(name, options, currentContext()),
    ),
};
