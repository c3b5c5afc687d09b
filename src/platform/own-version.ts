import { createRequire } from 'node:module';

/** The version of this copy of Tenuto. */
export const ownVersion = (): string =>
  (createRequire(import.meta.url)('tenuto/package.json') as { version: string }).version;
