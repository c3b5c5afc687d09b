import type { BlockReference } from './references.js';

/** Lets a run resolve the references that have this token, and this path or one below it. Stored in histories. */
export interface BlockGrant extends BlockReference {
  /** The deployment that declares the block. A reference that 0.1.0 signed does not say, so any will do. */
  deployment?: string;
}

declare module '../../core/runs/launch.js' {
  interface Launch {
    /** Every run of a deployment and every subflow has them, unless 0.1.0 started it or a run above it. */
    blockGrants?: BlockGrant[];
  }
}

declare module '../../core/runs/protocol.js' {
  interface FlowRunRef {
    /** Absent when 0.1.0 started the run, or a run above it. */
    blockGrants?: BlockGrant[];
  }
}

export function grantFor(grants: readonly BlockGrant[], { path, token }: BlockReference): BlockGrant | undefined {
  return grants.find((grant) => grant.token === token && `${path}.`.startsWith(`${grant.path}.`));
}
