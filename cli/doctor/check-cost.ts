import type { TemporalTarget } from '../../src/platform/backend.js';
import { recoveryMode } from '../../src/platform/timing-settings.js';
import { isCloud } from './check-server.js';
import { type Finding, ok, warning } from './finding.js';

/** Only Temporal Cloud bills by the action. */
export function checkCost(target: Pick<TemporalTarget, 'address'> | undefined): Finding[] {
  const mode = recoveryMode();
  if (!target || !isCloud(target)) return [];
  if (mode === 'thrifty') return [ok('TENUTO_RECOVERY is "thrifty".')];
  return [
    warning(
      'Temporal Cloud bills the heartbeats and lease renewals with which Tenuto notices a lost worker within seconds.',
      'If minutes will do, set TENUTO_RECOVERY=thrifty on every worker.',
    ),
  ];
}
