import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { ServerError } from './errors.js';
import { isProcessAlive } from './claims.js';
import { LOOPBACK, serverFiles } from './protocol.js';
import { setTimeout as delay } from 'node:timers/promises';

export interface Ports {
  port: number;
  uiPort: number;
}

// Below the range that systems hand out to outgoing connections, and away from Temporal's own 7233.
const FIRST_PORT = 20_000;
const PORT_COUNT = 9_000;
const UI_OFFSET = 1_000;
const PREDECESSOR_WAIT_MS = 10_000;

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = createServer().once('error', () => resolve(false));
    probe.listen(port, LOOPBACK, () => probe.close(() => resolve(true)));
  });
}

async function firstFree(start: number, except?: number): Promise<number> {
  for (let port = start; port <= 65_535; port++) if (port !== except && (await isFree(port))) return port;
  throw new ServerError(`No port from ${start} up is free on ${LOOPBACK}. Set TENUTO_SERVER_PORT to a lower one.`);
}

function lastUsed(home: string): Partial<Ports & { pid: number }> {
  try {
    const last = JSON.parse(readFileSync(serverFiles(home).ports, 'utf8')) as Ports & { home: string; pid: number };
    return last.home === home ? last : {};
  } catch {
    return {};
  }
}

/** A home keeps its ports from one start to the next, so that connected workers and open browser tabs carry on. */
export async function choosePorts(home: string, preferredPort: number | undefined): Promise<Ports> {
  const last = lastUsed(home);
  // The server of a supervisor that was killed may take a moment to exit.
  const deadline = Date.now() + PREDECESSOR_WAIT_MS;
  while (last.pid && isProcessAlive(last.pid) && !(await isFree(last.port!)) && Date.now() < deadline) await delay(50);

  const ownPort = FIRST_PORT + (createHash('sha256').update(home).digest().readUInt32BE() % PORT_COUNT);
  const port = await firstFree(preferredPort ?? last.port ?? ownPort);
  const lastUiPort = port === last.port ? last.uiPort : undefined;
  return { port, uiPort: await firstFree(lastUiPort ?? port + UI_OFFSET, port) };
}

export function rememberPorts(home: string, ports: Ports, pid: number): void {
  writeFileSync(serverFiles(home).ports, JSON.stringify({ version: 1, home, ...ports, pid }));
}
