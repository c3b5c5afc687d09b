import { expect, test } from 'vitest';
import { proxyFor } from '../../../src/platform/server/proxy-settings.js';

const proxyOf = (url: string, env: Record<string, string>) => proxyFor(new URL(url), env)?.host;

test("a URL's scheme chooses the variable, and lower case comes first", () => {
  const env = { HTTPS_PROXY: 'http://secure.test:1', HTTP_PROXY: 'plain.test:2' };
  expect(proxyOf('https://a.test', env)).toBe('secure.test:1');
  expect(proxyOf('http://a.test', env)).toBe('plain.test:2');
  expect(proxyOf('https://a.test', { ...env, https_proxy: 'lower.test:3' })).toBe('lower.test:3');
  expect(proxyOf('https://a.test', { HTTP_PROXY: 'plain.test:2' })).toBeUndefined();
});

test.each([
  ['*', 'https://a.test', true],
  ['b.test, A.test', 'https://a.test', true],
  ['a.test', 'https://files.a.test', true],
  ['.a.test', 'https://a.test', true],
  ['*.a.test', 'https://files.a.test', true],
  ['a.test', 'https://nota.test', false],
  ['a.test:443', 'https://a.test', true],
  ['a.test:8443', 'https://a.test', false],
  ['127.0.0.0/8', 'https://127.1.2.3', true],
  ['127.0.0.0/24', 'https://127.1.2.3', false],
  ['127.0.0.0/99', 'https://127.0.0.0', false],
  ['0.1', 'https://127.0.0.1', false],
  ['::1', 'https://[::1]', true],
  ['[::1]:8443', 'https://[::1]:8443', true],
  [',', 'https://a.test', false],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, url, isExempt) => {
  expect(proxyOf(url, { HTTPS_PROXY: 'proxy.test', NO_PROXY })).toBe(isExempt ? undefined : 'proxy.test');
});

test('a proxy of another kind is an error that does not repeat its password', () => {
  expect(() => proxyOf('https://a.test', { HTTPS_PROXY: 'socks5://me:secret@proxy.test' })).toThrow(
    /^HTTPS_PROXY is not the URL of an HTTP proxy\. Set it to http:\/\/HOST:PORT, or unset it\.$/,
  );
});
