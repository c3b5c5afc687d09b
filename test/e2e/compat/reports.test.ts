// When a change to the API or the command line is meant, run `npm run update-reports` and commit the difference.
import { describe, expect, it } from 'vitest';
import { createProgram } from '../../../cli/program.js';
import { apiReport, ENTRY_POINTS } from '../../compat/api-report.js';
import { cliReport } from '../../compat/cli-report.js';

const HINT = 'If this change is meant, run: npm run update-reports';

describe('the public surface', () => {
  it.each([...ENTRY_POINTS.keys()])('of %s is as reported, and has no `any`', async (name) => {
    const report = apiReport(name);
    expect(report).toMatch(/^export /m);
    expect(report.split('\n').filter((line) => /(?<!')\bany\b/.test(line))).toEqual([]);
    await expect(report, HINT).toMatchFileSnapshot(`../../compat/reports/${name}.txt`);
  });

  it('of the command line is as reported', async () => {
    await expect(cliReport(await createProgram()), HINT).toMatchFileSnapshot('../../compat/reports/cli.txt');
  });
});
