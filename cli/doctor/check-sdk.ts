import { ownVersion } from '../../src/platform/own-version.js';
import { projectRoot } from '../../src/platform/settings.js';
import { describeCopies, otherInstalledCopy } from '../../worker/sdk/sdk-copies.js';
import { checkSdkVersions, sdkVersions } from '../../worker/sdk/sdk-version.js';
import { type Finding, ok, warning } from './finding.js';

export async function checkSdk(): Promise<Finding> {
  checkSdkVersions();
  (await import('../../worker/sdk/sdk-internals.js')).checkSdkInternals();
  const other = otherInstalledCopy(projectRoot());
  if (other) {
    const { problem, fix } = describeCopies(other);
    return warning(`${problem} The plugin would refuse your worker.`, fix);
  }
  return ok(
    `Tenuto ${ownVersion()}, Temporal's SDK ${sdkVersions()['@temporalio/worker']}, Node ${process.versions.node}.`,
  );
}
