import { createRequire } from 'node:module';
import { UsageError } from '../../src/util/errors.js';

/** The one minor release that the tests run on. `package.json` allows no other. */
export const TESTED_SDK = '1.27';

const PACKAGES = ['activity', 'client', 'common', 'worker', 'workflow'].map((name) => `@temporalio/${name}`);

const require = createRequire(import.meta.url);

/** The versions of the SDK's packages that Tenuto loads. */
export const sdkVersions = (): Record<string, string> =>
  Object.fromEntries(PACKAGES.map((name) => [name, (require(`${name}/package.json`) as { version: string }).version]));

export function checkSdkVersions(versions = sdkVersions()): void {
  const untested = Object.entries(versions).filter(([, version]) => !version.startsWith(`${TESTED_SDK}.`));
  if (untested.length === 0) return;
  throw new UsageError(
    `Tenuto is tested with Temporal's SDK ${TESTED_SDK} only, and was given ` +
      `${untested.map(([name, version]) => `${name} ${version}`).join(', ')}. Remove the "overrides" or "resolutions" ` +
      `for @temporalio/* from your package.json and install again, or upgrade Tenuto.`,
  );
}
