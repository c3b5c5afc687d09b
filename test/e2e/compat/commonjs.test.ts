import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, startProcess, tempProject } from '../../support/index.js';

it('loads every entry point with require(), as the same module that import() gives', async () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const names = Object.keys(exports).flatMap((path) => (path.endsWith('.json') ? [] : path.replace('.', 'tenuto')));
  const script = `(async () => {
    for (const name of ${JSON.stringify(names)}) {
      const required = require(name);
      const imported = Object.entries(await import(name));
      if (imported.length > 0 && imported.every(([key, value]) => required[key] === value)) console.log(name);
    }
  })();`;
  const { stdout, stderr } = await startProcess(process.execPath, ['main.cjs'], {
    cwd: tempProject({ 'main.cjs': script }),
  }).exited;
  expect(stdout.trim().split('\n'), stderr).toEqual(names);
});
