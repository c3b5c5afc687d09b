/* The functions of artifacts inside the sandbox. This module is optional. */
import { side } from '../../src/core/side.js';
import { current, currentParts } from '../current.js';
import { FlowArtifacts } from './flow-artifacts.js';

let artifacts: FlowArtifacts | undefined;

side().writeArtifact = (write) => {
  if (!artifacts) {
    const { engine } = currentParts();
    artifacts = new FlowArtifacts(engine, current.execution !== undefined);
    engine.add(artifacts);
  }
  return artifacts.write(write);
};

export * from '../../src/features/artifacts/api.js';
