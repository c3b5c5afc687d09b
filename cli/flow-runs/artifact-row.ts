import type { ArtifactSummary } from '../../src/features/artifacts/types.js';
import type { Cell } from '../output.js';
import { localTime, oneLine } from './format.js';

export const ARTIFACT_COLUMNS = ['ARTIFACT', 'KEY', 'TYPE', 'UPDATED', 'DESCRIPTION'];

export function artifactRow({ id, key, type, progress, updated, description }: ArtifactSummary): Cell[] {
  const kind = progress === undefined ? type : `${type} ${Math.floor(progress)}%`;
  return [id, key, kind, localTime(updated), oneLine(description)];
}
