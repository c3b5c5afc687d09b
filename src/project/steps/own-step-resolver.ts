import type { InitializeHook, ResolveHook } from 'node:module';
import type { SyncResolveHook } from '../../platform/module-hooks.js';

interface Search {
  /** The module that imports the step. It is part of Tenuto, so its own folder must not be searched. */
  importer: string;
  /** The working directory, and then where `requires` was installed. */
  parents: string[];
}

let search: Search;

export const initialize: InitializeHook<Search> = (data) => {
  search = data;
};

const parentsFor = ({ importer, parents }: Search, parentURL: string | undefined): (string | undefined)[] =>
  parentURL === importer ? parents : [parentURL, ...parents.slice(1)];

export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const failures: unknown[] = [];
  for (const parentURL of parentsFor(search, context.parentURL)) {
    try {
      return await nextResolve(specifier, { ...context, parentURL });
    } catch (error) {
      failures.push(error);
    }
  }
  throw failures[0];
};

/** The same for Node's synchronous hooks. */
export function syncResolver(given: Search): SyncResolveHook {
  return (specifier, context, nextResolve) => {
    const failures: unknown[] = [];
    for (const parentURL of parentsFor(given, context.parentURL)) {
      try {
        return nextResolve(specifier, { ...context, parentURL });
      } catch (error) {
        failures.push(error);
      }
    }
    throw failures[0];
  };
}
