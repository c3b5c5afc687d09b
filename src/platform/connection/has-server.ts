import { existsSync } from 'node:fs';
import { tenutoHome } from '../settings.js';
import { configuredTarget } from './configured-target.js';
import { serverFiles } from '../server/protocol.js';

/** Whether the settings name a server, or the project's embedded one has ever run. */
export async function hasServer(): Promise<boolean> {
  return existsSync(serverFiles(tenutoHome()).database) || (await configuredTarget(process.env)) !== undefined;
}
