import type { StandaloneAutomation } from '../../features/automations/types.js';
import type { SealedBlock } from '../../features/blocks/node/seal.js';
import type { DeploymentOverrides } from '../../features/deployments/deployment.js';
import type { DeploymentSpec } from '../../features/deployments/spec.js';
import type { LimitSettings } from '../../features/limits/types.js';
import type { WorkPool } from '../../features/work-pools/work-pool.js';
import type { Json } from '../../util/json.js';

export const FORMAT_VERSION = 1;

/** The other kinds follow from the pools and deployments that they limit. */
export const LIMIT_KINDS = ['global', 'label', 'tag'] as const;

export type ExportedLimit = {
  kind: (typeof LIMIT_KINDS)[number];
  name: string;
  limit: number;
} & Partial<LimitSettings>;

export interface ExportedVariable {
  name: string;
  value: Json;
  tags: string[];
}

export type ExportedBlock = { id: string } & Omit<SealedBlock, 'version'>;

export interface Overrides extends DeploymentOverrides {
  /** Those that an operator has paused or resumed. */
  automations?: { name: string; paused: boolean }[];
}

/** As it was deployed, so that the next deploy finds it unchanged. Its `triggers` are its automations. */
export interface ExportedDeployment extends DeploymentSpec {
  overrides?: Overrides;
}

export type ExportedAutomation = StandaloneAutomation & {
  /** Present if an operator has paused or resumed it. */
  paused?: boolean;
};

/** What `tenuto export` writes and `tenuto import` reads. It holds no revision, and no time of a change. */
export interface Configuration {
  version: typeof FORMAT_VERSION;
  limits: ExportedLimit[];
  workPools: WorkPool[];
  variables: ExportedVariable[];
  blocks: ExportedBlock[];
  deployments: ExportedDeployment[];
  /** The standalone ones. Absent if there are none. */
  automations?: ExportedAutomation[];
}
