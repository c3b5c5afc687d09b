import { flow } from 'tenuto';

export const pooled = flow('pooled', () => 'from the pool');
