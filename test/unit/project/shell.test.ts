import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import type { JsonObject } from '../../../src/util/json.js';
import { folderWith, runSection } from './helpers.js';

async function run(script: string, value = '', inputs: JsonObject = {}) {
  const directory = folderWith({ 'sub/file': '' });
  const { output } = await runSection([{ 'tenuto.steps.run_shell_script': { script, ...inputs } }], {
    directory,
    env: { V: value },
  });
  expect(readdirSync(directory)).not.toContain('injected');
  return output('stdout');
}

describe.concurrent('scripts', () => {
  test.for<[string, string, JsonObject?]>([
    ['echo one\n\n# a comment\necho "two  words" # and another', 'one\ntwo  words'],
    ['echo a \\\n  b', 'a b'],
    ['echo pkg>=1.0 $V ${V} *', 'pkg>=1.0 $V ${V} *'],
    ['echo $V ${W} $UNSET', 'v w $UNSET', { expand_env_vars: true, env: { W: 'w' } }],
    ['echo $V', 'v', { shell: true }],
    ['echo a | tr a b', 'b'],
    ['echo a | tr a b', 'a | tr a b', { shell: false }],
    ['cd sub && ls\nls', 'file\nsub'],
    ['cd sub\nls', 'file'],
    ['ls', 'file', { directory: 'sub' }],
    ['for n in 1 2; do\n  echo $n\ndone', '1\n2'],
    [`sh -c 'for n in 1 2; do\n echo $n\ndone'`, '1\n2'],
    ["cat <<'END'\nit's $V\nEND", "it's $V"],
    ['echo {{ "{{" }} x }}', '{{ x }}'],
  ])('%j', async ([script, stdout, inputs]) => expect(await run(script, 'v', inputs)).toBe(stdout));

  test('the first failure stops the script, and gives its code and output', async () => {
    await expect(run('sh -c "echo why >&2; exit 3"\ntouch injected')).rejects.toThrow(/exited with code 3:\nwhy/);
    await expect(run('no-such-program')).rejects.toThrow(/There is no program "no-such-program"/);
    await expect(run('echo "open')).rejects.toThrow(/never closed/);
  });
});

describe.concurrent('a templated value stays text', () => {
  const value = `a  b'; touch injected; '"; touch injected; " $(touch injected) \`touch injected\` * \\\ntouch injected # {{ $V }}`;

  test.for([
    'printf %s {{ $V }}',
    'printf %s "{{ $V }}"',
    'printf %s {{ $V }} | cat',
    'printf %s "{{ $V }}" | cat',
    "printf %s '{{ $V }}' | cat",
    'printf %s "$(printf %s {{ $V }})"',
    'printf %s "`printf %s {{ $V }}`"',
    'true && true # it\'s {{ $V }}\nX={{ $V }}\nprintf %s "$X"',
    'cat <<END\n{{ $V }}\nEND',
    'sh -c "printf %s {{ $V }}"',
    'sh -c -e -- "printf %s {{ $V }}"',
    'bash -ce -o pipefail "printf %s {{ $V }}"',
    `bash -ec 'printf %s "{{ $V }}"'`,
    `sh -c 'printf %s "$1"' sh {{ $V }}`,
  ])('%j', async (script) => expect(await run(script, value)).toBe(value));

  test.for([
    '{{ $V }}',
    'true; {{ $V }}',
    'sh -c "{{ $V }}"',
    'env A=1 {{ $V }}',
    'echo $({{ $V }})',
    'eval echo {{ $V }} | cat',
    'echo {{ $V }} | sh',
    'sh <<END\necho {{ $V }}\nEND',
    'true && sh -c "echo {{ $V }}"',
    'env sh -c "echo {{ $V }}"',
    `node -e "console.log('{{ $V }}')"`,
    'echo $(( {{ $V }} ))',
    "cat <<'END'\n{{ $V }}\nEND",
  ])('%j is refused', async (script) => {
    await expect(run(script, value)).rejects.toThrow(/A template/);
  });

  test('also through the environment', async () => {
    expect(await run('sh -c "printf %s \\"$X\\""', value, { env: { X: '{{ $V }}' }, expand_env_vars: true })).toBe(
      value,
    );
    expect(await run('printf %s $X', value, { env: { X: '{{ $V }}' }, expand_env_vars: true })).toBe(value);
  });

  test('it may name a folder, or be a plain word in code', async () => {
    expect(await run('echo "we watch {{ $V }}"', 'a b')).toBe('we watch a b');
    expect(await run('{{ $V }}/echo found', '/bin')).toBe('found');
    expect(await run('true && sh -c "echo {{ $V }}"', 'v1.2')).toBe('v1.2');
  });

  test('it is no option of git or of an interpreter', async () => {
    await expect(run('sh {{ $V }} true', '-c')).rejects.toThrow(/option of sh/);
    await expect(run('git log {{ $V }}', '--output=injected')).rejects.toThrow(/option of git/);
    await expect(run('git log --{{ $V }}', 'output=injected')).rejects.toThrow(/option of git/);
    await expect(run('git log $V', '--output=injected', { expand_env_vars: true })).rejects.toThrow(/option of git/);
  });
});
