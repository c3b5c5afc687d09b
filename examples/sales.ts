// Asset lineage. Run `tenuto run examples/sales.ts:sales`, and then `tenuto asset graph -o assets.svg`.
import { mkdir, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { addAssetMetadata, flow, materialize, task } from 'tenuto';

const ORDERS = 'region,amount\neu,120\nus,80\neu,45\nus,310';

async function save(name: string, text: string): Promise<string> {
  const folder = join(tmpdir(), 'tenuto-sales');
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, name), text);
  return text;
}

const extract = materialize(
  { key: 'file://sales/orders.csv', name: 'Orders', owners: ['data-team'] },
  { name: 'extract', assetDeps: ['postgres://shop/orders'] },
  () => {
    addAssetMetadata('file://sales/orders.csv', { rows: ORDERS.split('\n').length - 1 });
    return save('orders.csv', ORDERS);
  },
);

const listRegions = task({ name: 'list-regions', vizReturnValue: ['eu', 'us'] }, (csv: string) => [
  ...new Set(csv.match(/^\w+(?=,\d)/gm)),
]);

const sumRegion = materialize(
  ({ args: [region] }) => `file://sales/${region}.json`,
  'sum-region',
  async (region: string, csv: string) => {
    const rows = csv.split('\n').filter((row) => row.startsWith(`${region},`));
    const total = { region, amount: rows.reduce((sum, row) => sum + Number(row.split(',')[1]), 0) };
    await save(`${region}.json`, JSON.stringify(total));
    return total;
  },
);

type Totals = { region: string; amount: number }[];

const format = task('format', (totals: Totals) =>
  totals.map(({ region, amount }) => `${region}: ${amount}`).join('\n'),
);
const writeReport = materialize('file://sales/report.txt', 'write-report', (text: string) => save('report.txt', text));

const publish = flow('publish', async ({ totals }: { totals: Totals }) => writeReport(await format(totals)));

export const sales = flow('sales', async () => {
  const csv = await extract();
  const totals = sumRegion.map(listRegions.submit(csv), csv);
  return publish({ totals });
});

/** Leaves the regions' totals stale. */
export const refreshOrders = flow('refresh-orders', async () => (await extract()).length);
