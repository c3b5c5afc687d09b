import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { TemporalTarget } from '../backend.js';
import { messageOf, UsageError } from '../../util/errors.js';
import { type Environment, setting } from '../settings.js';

/** The server that Temporal's own settings name (variables, or a profile in `temporal.toml`), if they name one. */
export async function configuredTarget(env: Environment): Promise<TemporalTarget | undefined> {
  const named = ['TEMPORAL_ADDRESS', 'TEMPORAL_PROFILE', 'TEMPORAL_CONFIG_FILE'].some((name) => setting(name, env));
  if (!named && !hasDefaultConfigFile(env)) return undefined;

  const { connectionOptions, namespace = 'default' } = await loadProfile(env);
  const { address, tls, apiKey, metadata } = connectionOptions;
  if (address === undefined && setting('TEMPORAL_PROFILE', env) === undefined) return undefined;
  return {
    address: address ?? 'localhost:7233',
    namespace,
    tls: tls ?? undefined,
    apiKey,
    metadata: metadata as Record<string, string> | undefined,
    embedded: false,
    uiUrl: setting('TENUTO_UI_URL', env)?.replace(/\/+$/, ''),
  };
}

async function loadProfile(env: Environment) {
  const { loadClientConnectConfig } = await import('@temporalio/envconfig');
  const variables = Object.entries(env).filter((entry): entry is [string, string] => Boolean(entry[1]?.trim()));
  try {
    return loadClientConnectConfig({ overrideEnvVars: Object.fromEntries(variables) });
  } catch (error) {
    // A TOML error goes on to quote the file, which may hold an API key.
    const reason = messageOf(error).split('\n')[0];
    throw new UsageError(
      `Cannot read Temporal's settings: ${reason}. Check temporal.toml and the TEMPORAL_* variables.`,
    );
  }
}

/** Looks where envconfig looks, which spares a script on the embedded server the time to load it. */
function hasDefaultConfigFile({ APPDATA = '', HOME = '', XDG_CONFIG_HOME }: Environment): boolean {
  const byPlatform: Partial<Record<NodeJS.Platform, string>> = {
    win32: APPDATA,
    darwin: join(HOME, 'Library', 'Application Support'),
  };
  const folder = byPlatform[process.platform] ?? (XDG_CONFIG_HOME || join(HOME, '.config'));
  return existsSync(join(folder, 'temporalio', 'temporal.toml'));
}
