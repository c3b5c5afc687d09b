import { flow, task } from 'tenuto';

const PRICES: Record<string, number> = { tea: 4, scone: 3 };

export const price = task({ name: 'price', retries: 2 }, (item: string) => {
  if (!Object.hasOwn(PRICES, item)) throw new Error(`There is no price for ${item}.`);
  return PRICES[item]!;
});

export const quote = flow('quote', async ({ items }: { items: string[] }) =>
  (await price.map(items)).reduce((total, each) => total + each, 0),
);
