/*
 * A lock among all processes of this host, whatever their user or home. The operating system frees it when its holder
 * ends, so there is no stale lock to judge. Node has no `flock`, so this uses what each system has in its place.
 */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, constants, openSync } from 'node:fs';
import { createServer } from 'node:net';

/** Keeps no process alive. */
export interface HostLock {
  release(): void;
}

/** The flag with which macOS and the BSDs lock a file as they open it. */
const O_EXLOCK = 0x20;

async function lockName(path: string): Promise<HostLock> {
  const server = createServer((socket) => socket.destroy()).unref();
  // Without `exclusive`, the workers of a cluster would share it.
  await once(server.listen({ path, exclusive: true }), 'listening');
  return { release: () => void server.close() };
}

function lockFile(path: string): HostLock {
  const file = openSync(path, constants.O_RDONLY | constants.O_CREAT | constants.O_NONBLOCK | O_EXLOCK, 0o644);
  return { release: () => closeSync(file) };
}

/** `undefined` if the lock is held, by this process or another. */
export async function tryHostLock(key: string): Promise<HostLock | undefined> {
  const name = `tenuto-lock-${createHash('sha256').update(key).digest('hex').slice(0, 32)}`;
  try {
    // Versions of Node differ in whether they pad an abstract socket's name, so it is given at full length.
    if (process.platform === 'linux') return await lockName(`\0${name}`.padEnd(108, '-'));
    if (process.platform === 'win32') return await lockName(`\\\\.\\pipe\\${name}`);
    return lockFile(`/tmp/${name}`);
  } catch (error) {
    if (['EADDRINUSE', 'EAGAIN'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}
