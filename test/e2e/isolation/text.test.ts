import fc from 'fast-check';
import { Completed, flow, task, withTags } from 'tenuto';
import { expect, test } from 'vitest';
import { toWellFormed } from '../../../src/util/well-formed.js';
import { testBackend, uniqueName } from '../../support/index.js';

process.env.TENUTO_LOG_LEVEL = 'fatal';

const HALF = 'Great job 🎉'.slice(0, -1);

function errorWith(text: string): Error {
  return Object.assign(new Error(text, { cause: new Error(text) }), { name: `E${text}`, stack: text });
}

const echo = task({ name: 'echo', taskRunName: 'echo {text}' }, (text: string) =>
  Completed({ message: text, data: { [text]: text } }),
);
const reject = task('reject', (text: string) => Promise.reject(errorWith(text)));
const child = flow({ name: 'child', flowRunName: 'child {text}' }, ({ text }: { text: string }) => {
  throw errorWith(text);
});
const everywhere = flow({ name: 'everywhere', flowRunName: 'run {text}' }, async ({ text }: { text: string }) => {
  const caught = (error: Error) => error.message;
  return withTags([`tag ${text}`], () =>
    Promise.all([
      echo(text),
      reject(text).catch(caught),
      reject.with({ local: true })(text).catch(caught),
      child({ text }).catch(caught),
    ]),
  );
});
const misroutes = flow('misroutes', ({ taskQueue }: { taskQueue: string }) => echo.with({ taskQueue })('x'));
const dropsPromise = flow('drops-promise', async () => {
  void Promise.reject(new Error(HALF));
  await echo('x');
});

const unit = fc.oneof(
  fc.constantFrom('🎉', '\ud83c', '\udf89', '\0', '"', '\\', '\n', '*'),
  fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)),
);
const texts = fc
  .tuple(fc.string({ unit, minLength: 1, maxLength: 8 }), fc.constantFrom(1, 1, 30, 3000))
  .map(([text, times]) => text.repeat(times));

test('any text may be a message, stack, error type, name or tag, and values arrive unchanged', async () => {
  const property = fc.asyncProperty(texts, async (text) => {
    const result = await everywhere.with({ tags: [`own ${text}`] })({ text });
    expect(result).toEqual([{ [text]: text }, text, text, text]);
  });
  const examples: [string][] = [[HALF], [`x${'🎉'.repeat(2500)}`], ['\u0001'.repeat(60_000)]];
  await fc.assert(property, { seed: 14, numRuns: 12, examples, endOnFailure: true });
});

test("Temporal shows a failure's text with the half replaced", async () => {
  const id = uniqueName('half');
  await expect((await child.start({ text: HALF }, { id })).result()).rejects.toThrow(HALF);
  const result = (await testBackend()).temporal.workflow.getHandle(id).result();
  await expect(result).rejects.toMatchObject({ cause: { message: toWellFormed(HALF) } });
  await expect(dropsPromise()).rejects.toThrow('while nothing awaited it');
});

test('an id or a name that would become another one is refused', async () => {
  const refusal = 'holds half of a character';
  expect(() => task(HALF, () => 1)).toThrow(refusal);
  for (const id of [HALF, HALF.repeat(5)]) {
    await expect(child.start({ text: '' }, { id })).rejects.toThrow(refusal);
    const described = (await testBackend()).temporal.workflow.getHandle(id).describe();
    await expect(described).rejects.toMatchObject({ cause: { message: expect.stringContaining(refusal) } });
  }
  await expect(misroutes({ taskQueue: HALF })).rejects.toThrow(refusal);
  await expect(misroutes({ taskQueue: 'q'.repeat(1001) })).rejects.toThrow('is over 255 bytes long');
});
