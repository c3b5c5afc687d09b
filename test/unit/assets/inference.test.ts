import { expect, test, vi } from 'vitest';
import { noteReportedAssets } from '../../../src/features/assets/run-lineage.js';
import { assetsOf, joined, type AssetOrigin, originOf } from '../../../src/features/assets/origin.js';
import { ValueOrigins } from '../../../src/core/collections/value-origins.js';
import type { Target } from '../../../src/core/definitions/definition.js';
import { type Call, Scope } from '../../../src/core/scope.js';
import { installSide, type Side } from '../../../src/core/side.js';
import { State } from '../../../src/core/states/state.js';

test('equal values name every run that returned one since it was last used', () => {
  const values = new ValueOrigins<string>();
  values.remember(5, 'a');
  values.remember(5, 'b');
  expect([values.sourcesOf([5]), values.sourcesOf([5])]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ]);
  values.remember(5, 'c');
  expect(values.sourcesOf([5])).toEqual(['c']);
  expect(values.sourcesOf(['5', 5n])).toEqual([]);
});

test('a value that many runs returned names none, unless it is passed as often', () => {
  const values = new ValueOrigins<number>();
  for (let run = 0; run < 21; run++) values.remember('ok', run);
  expect(values.sourcesOf('ok')).toEqual([]);
  expect(values.sourcesOf(Array.from({ length: 21 }, () => 'ok'))).toHaveLength(21);
});

test.each([undefined, null, true, false, ''])('%j says nothing', (value) => {
  const values = new ValueOrigins<string>();
  expect([values.remember(value, 'a'), values.sourcesOf(value)]).toEqual([false, []]);
});

test('what is inside a result is not credited to runs that returned the same', () => {
  const values = new ValueOrigins<string>();
  const [result, other] = [{ count: 3, more: {} }, { at: new Date() }];
  values.remember(result, 'a');
  values.remember(3, 'b');
  values.remember(other, 'c');
  expect(values.sourcesOf(result)).toEqual(['a']);
  result.more = other.at;
  expect(values.sourcesOf(result)).toEqual(['a', 'c']);
});

test("a map's values are followed by place, and by value once they have moved", () => {
  const values = new ValueOrigins<string>();
  const list = ['x', 'y'];
  list.forEach((item) => values.remember(item, `made ${item}`));
  values.rememberList(list, ['made x', 'made y']);
  expect(values.sourcesOfItem(list, 0, 'x')).toEqual(['made x']);
  expect(values.sourcesOfItem(list.reverse(), 0, 'y')).toEqual(['made y']);
});

test('a long chain of plain tasks keeps all its assets', () => {
  let origin: AssetOrigin | undefined;
  for (let n = 0; n < 50_000; n++) origin = joined([origin, originOf([`db://${n}`])]);
  expect(assetsOf(origin)).toHaveLength(50_000);
  expect(assetsOf(origin, 2)).toEqual(['db://49999', 'db://49998']);
});

/** Ends each run at once. A materialization makes the asset that its first argument names. */
class InstantScope extends Scope {
  readonly upstream = new Map<unknown, string[] | undefined>();

  protected override start({ future, group, args: [key], upstreamAssets }: Call): void {
    this.upstream.set(key, upstreamAssets?.assets);
    if (group.target.definition.materializes) noteReportedAssets(this, { future, group }, [key as string]);
    future.settle(new State('COMPLETED', { data: 'done' }));
  }

  protected override onUnstarted(): void {}
}

const plain = { definition: { kind: 'task', name: 'plain' } } as Target;
const making = { definition: { kind: 'task', name: 'making', materializes: {} } } as Target;

test('a flow without assets keeps no lineage', async () => {
  const scope = new InstantScope('run.');
  await scope.map(plain, [[await scope.submit(plain, ['a'], [])]], []);
  expect(scope.lineage).toBeUndefined();
});

test('a map whose items each stem from all of another is cut short, with one warning', () => {
  const log = vi.fn();
  installSide({ log, context: () => ({}) } as unknown as Side);
  const scope = new InstantScope('run.');
  const keys = (name: string) => Array.from({ length: 1000 }, (_, n) => `db://${name}/${n}`);
  const summary = scope.submit(plain, [scope.map(making, [keys('a')], [])], []);
  scope.submit(making, ['db://all', summary], []);
  scope.map(making, [keys('b'), summary], []);
  expect(scope.upstream.get('db://all')).toHaveLength(1000);
  expect(scope.upstream.get('db://b/999')).toHaveLength(250);
  expect(log.mock.calls).toMatchObject([
    [{ level: 'warn', args: [expect.stringContaining('keeps the first 250')] }, {}],
  ]);
});
