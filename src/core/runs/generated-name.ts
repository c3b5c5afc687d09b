import { digestLanes } from '../../util/digest.js';

const MOODS =
  'airy bold brisk calm clear deep eager even fleet gentle grand keen light lively lucid mellow merry muted nimble noble plain quiet rapid rich round serene silver smooth steady sunny tender warm';
const SOUNDS =
  'anthem aria ballad banjo bassoon bugle canon carol cello chime chord cornet cymbal etude fiddle flute fugue gong harp lute lyre march oboe organ piano reel rondo sitar sonata tuba viola waltz';

/** A readable name such as `mellow-oboe`, the same for the same id. */
export function generatedRunName(flowRunId: string): string {
  const [first, second] = digestLanes(flowRunId);
  return `${MOODS.split(' ')[first % 32]}-${SOUNDS.split(' ')[second % 32]}`;
}
