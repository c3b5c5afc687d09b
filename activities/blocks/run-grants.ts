import type { BlockGrant } from '../../src/features/blocks/run-protocol.js';
import type { NodeContext } from '../context.js';

/** The grants of the flow run around a context: none outside a flow run, and `undefined` in one that 0.1.0 started. */
export function blockGrantsOf(context: NodeContext): BlockGrant[] | undefined {
  if (context.run) return blockGrantsOf(context.run.setup.parent);
  return context.flowRun ? context.blockGrants : [];
}
