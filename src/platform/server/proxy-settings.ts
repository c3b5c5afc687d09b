import { BlockList, isIP } from 'node:net';
import { UsageError } from '../../util/errors.js';
import { type Environment, setting } from '../settings.js';

/** As in curl, the name in lower case comes first. */
const eitherCase = (name: string, env: Environment): string | undefined =>
  setting(name.toLowerCase(), env) ?? setting(name, env);

export const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|]$/g, '');

export const portOf = ({ port, protocol }: URL): string => port || (protocol === 'https:' ? '443' : '80');

function isInSubnet(host: string, address: string, bits: number): boolean {
  const version = isIP(address);
  if (version === 0 || isIP(host) !== version || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const subnet = new BlockList();
  subnet.addSubnet(address, bits, family);
  return subnet.check(host, family);
}

/** An entry of `NO_PROXY` is `*`, a subnet, or a host with its subdomains, which may have a port. */
function isExempt(url: URL, entry: string): boolean {
  const host = hostOf(url);
  if (entry === '*' || entry === host) return true;
  const subnet = /^(.+)\/(\d+)$/.exec(entry);
  if (subnet) return isInSubnet(host, subnet[1]!, Number(subnet[2]));
  const [, name, port] = /^(?:\*?\.)?(.+?)(?::(\d+))?$/.exec(entry) ?? [];
  if (name === undefined || (port !== undefined && port !== portOf(url))) return false;
  return url.hostname === name || (isIP(host) === 0 && host.endsWith(`.${name}`));
}

/** The proxy that `HTTPS_PROXY` or `HTTP_PROXY` names for a URL, unless `NO_PROXY` exempts it. */
export function proxyFor(url: URL, env: Environment): URL | undefined {
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const given = eitherCase(name, env);
  const exempt = (eitherCase('NO_PROXY', env) ?? '').toLowerCase().split(/[\s,]+/);
  if (given === undefined || exempt.some((entry) => isExempt(url, entry))) return undefined;
  const text = given.includes('://') ? given : `http://${given}`;
  if (/^https?:/i.test(text) && URL.canParse(text)) return new URL(text);
  // The value is not repeated, since it may hold a password.
  throw new UsageError(`${name} is not the URL of an HTTP proxy. Set it to http://HOST:PORT, or unset it.`);
}
