import { flow, materialize, task } from 'tenuto';

const addOne = task('add-one', (_root: string, n: number) => n + 1);
const makeOne = materialize(
  ({ args: [root, n] }) => `${root}${n}`,
  'make-one',
  (_root: string, n: number) => n + 1,
);

const upTo = (size: number): number[] => Array.from({ length: size }, (_, n) => n);
const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

type Work = { root: string; size: number };

export const plainMap = flow('plain-map', async ({ root, size }: Work) => sum(await addOne.map(root, upTo(size))));
export const assetMap = flow('asset-map', async ({ root, size }: Work) => sum(await makeOne.map(root, upTo(size))));
