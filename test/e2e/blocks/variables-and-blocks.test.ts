import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'tenuto/client';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { resolveAtRunTime } from '../../../src/project/templates/resolve-at-run-time.js';
import { tempDir, tenuto, tenutoJson, testBackend, usePrivateServer } from '../../support/index.js';
import { everythingInTemporal } from '../project/everything-in-temporal.js';

// These tests are of the key in the home.
delete process.env.TENUTO_BLOCKS_KEY;
const { home } = await usePrivateServer();
const { variables, blocks } = await connect();
afterEach(() => void vi.unstubAllEnvs());

describe('variables', () => {
  test('keep their JSON, and are replaced only on request', async () => {
    await variables.set('limits', { rows: [1, null] }, { tags: ['etl'] });
    await variables.set('limits', { rows: [1, null] });
    await expect(variables.set('limits', 2)).rejects.toThrow(/--overwrite/);
    expect(await variables.get('limits')).toEqual({ rows: [1, null] });
    expect(await variables.set('limits', null, { overwrite: true })).toMatchObject({ value: null, tags: ['etl'] });
    expect(await variables.get('limits', { default: 5 })).toBeNull();
    await expect(variables.inspect('limit')).rejects.toThrow(/Did you mean "limits"/);
    expect([await variables.unset('limits'), await variables.unset('limits')]).toEqual([true, false]);
    expect([await variables.get('limits'), await variables.get('limits', { default: 5 })]).toEqual([undefined, 5]);
  });

  test('refuse what would not come back as it went in', async () => {
    await expect(variables.set('a.b', 1)).rejects.toThrow(/cannot name a variable/);
    await expect(variables.set('a', { at: new Date() } as never)).rejects.toThrow(/plain JSON/);
    await expect(variables.set('a', NaN)).rejects.toThrow(/plain JSON/);
    await expect(variables.set('a', 'x'.repeat(70_000))).rejects.toThrow(/64 KiB/);
  });

  test('from the command line', async () => {
    await Promise.all([tenuto(['variable', 'set', 'release', '1.10']), tenuto(['variable', 'set', 'sizes', '[1, 2]'])]);
    expect(await tenutoJson(['variable', 'ls'])).toMatchObject([{ value: '1.10' }, { value: [1, 2] }]);
    const [found, missing] = await Promise.all([
      tenuto(['variable', 'get', 'release']),
      tenuto(['variable', 'unset', 'none']),
    ]);
    expect([found.stdout, missing.code]).toEqual(['1.10\n', 1]);
  });
});

describe('blocks', () => {
  test('are saved from stdin or a file, and no command or history shows them', async () => {
    const file = join(tempDir(), 'fields.yaml');
    writeFileSync(
      file,
      Buffer.from('\ufeffusername: me\r\npassword: 0x1F\r\npin: no\r\ntoken: file-s3cret\r\n', 'utf16le'),
    );
    // Both find no key yet, and must end up with the same one.
    const saved = await Promise.all([
      tenuto(['block', 'set', 'secret/token'], { input: 'stdin-s3cret\r\n' }),
      tenuto(['block', 'set', 'login/db', '--file', file, '--field', 'url=a=b']),
    ]);
    expect(await blocks.load('secret/token')).toEqual({ value: 'stdin-s3cret' });
    expect(await blocks.load('login/db')).toEqual({
      username: 'me',
      password: '0x1F',
      pin: 'no',
      token: 'file-s3cret',
      url: 'a=b',
    });

    writeFileSync(file, 'token: *bad-s3cret');
    const shown = await Promise.all([
      tenuto(['block', 'ls']),
      tenuto(['block', 'inspect', 'login/db']),
      tenuto(['block', 'set', 'login/bad', '--file', file]),
    ]);
    expect(shown.map(({ code }) => code)).toEqual([0, 0, 1]);
    const stored = await everythingInTemporal();
    expect(stored).toContain('login/db');
    expect(JSON.stringify([saved, shown]) + stored).not.toContain('s3cret');
    expect(statSync(join(home, 'blocks.key')).mode & 0o777).toBe(0o600);
  });

  test('are replaced only on request', async () => {
    await expect(blocks.save('secret/token', { value: 'next' })).rejects.toThrow(/--overwrite/);
    await blocks.save('secret/token', { value: 'next' }, { overwrite: true });
    expect(await blocks.load('secret/token')).toEqual({ value: 'next' });
  });

  test('fill in templates at run time', async () => {
    const backend = await testBackend();
    const template = [
      '{{ prefect.blocks.secret.token }}',
      '{{ prefect.blocks.secret.token.value }}',
      'u={{ prefect.blocks.login.db.username }}',
      '{{ prefect.variables.sizes[1] }}',
    ];
    expect((await resolveAtRunTime(template, { backend })).value).toEqual(['next', 'next', 'u=me', 2]);
    await expect(resolveAtRunTime('{{ prefect.blocks.login.db.host }}', { backend })).rejects.toThrow(/has no "host"/);
    await expect(resolveAtRunTime('{{ prefect.blocks.secret.tokn }}', { backend })).rejects.toThrow(
      /no block "secret\/tokn"/,
    );
  });

  test('on another machine need the key, also to save', async () => {
    vi.stubEnv('TENUTO_HOME', tempDir());
    await expect(blocks.load('secret/token')).rejects.toThrow(/TENUTO_BLOCKS_KEY/);
    await expect(blocks.save('secret/other', { value: 'x' })).rejects.toThrow(/TENUTO_BLOCKS_KEY/);
    vi.stubEnv('TENUTO_BLOCKS_KEY', readFileSync(join(home, 'blocks.key'), 'utf8'));
    expect(await blocks.load('secret/token')).toEqual({ value: 'next' });
    expect(await blocks.delete('secret/token')).toBe(true);
    expect((await blocks.list()).map(({ id }) => id)).toEqual(['login/db']);
  });
});
