import { truncate } from '../../util/well-formed.js';
import type { ArtifactSummary } from './types.js';

/** One line, such as `Progress 40%: Loading orders`. */
export function progressText({
  progress,
  description,
  key,
}: Pick<ArtifactSummary, 'progress' | 'description' | 'key'>): string {
  const label = truncate(description ?? key ?? '', 200).replace(/\s+/g, ' ');
  return `Progress ${Math.floor(progress!)}%${label && `: ${label}`}`;
}
