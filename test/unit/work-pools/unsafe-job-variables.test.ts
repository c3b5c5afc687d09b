import { expect, test } from 'vitest';
import { unsafeJobVariables } from '../../../src/features/work-pools/unsafe-job-variables.js';

test.for(
  [
    ['NODE_OPTIONS', 'node_options', 'NODE_PATH', 'PATH', 'Path', 'LD_PRELOAD', 'DYLD_INSERT_LIBRARIES', 'HOME'],
    ['BASH_ENV', 'BASH_FUNC_ls%%', 'ENV', 'ComSpec', 'GIT_SSH_COMMAND', 'GIT_CONFIG_COUNT', 'npm_config_registry'],
    ['TENUTO_CODEC', 'TEMPORAL_ADDRESS', 'AWS_ENDPOINT_URL', 'https_proxy', 'ESBUILD_BINARY_PATH'],
  ].flat(),
)('%s is unsafe to set and to unset', (name) => {
  expect(unsafeJobVariables({ env: { [name]: 'x', MODE: 'full' } })).toEqual([`env.${name}`]);
  expect(unsafeJobVariables({ env: { [name]: null } })).toEqual([`env.${name}`]);
});

test('ordinary variables are safe, and the working directory is not', () => {
  const names = ['NODE_ENV', 'AWS_REGION', 'DATA_PATH', 'PATHS', 'ENVIRONMENT', 'GITHUB_SHA', 'TZ'];
  const env = Object.fromEntries(names.map((name) => [name, 'x']));
  expect(unsafeJobVariables({ env, image: 'app' })).toEqual([]);
  expect(unsafeJobVariables({ env: null, working_dir: '/tmp' })).toEqual(['working_dir']);
});
