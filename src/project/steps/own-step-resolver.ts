import type { InitializeHook, ResolveHook } from 'node:module';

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

export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const parents =
    context.parentURL === search.importer ? search.parents : [context.parentURL, ...search.parents.slice(1)];
  const failures: unknown[] = [];
  for (const parentURL of parents) {
    try {
      return await nextResolve(specifier, { ...context, parentURL });
    } catch (error) {
      failures.push(error);
    }
  }
  throw failures[0];
};
