import type { Command } from 'commander';
import { tenutoHome } from '../../src/platform/settings.js';
import { configuredTarget } from '../../src/platform/connection/configured-target.js';
import { serverStatus, startServer, stopServer } from '../../src/platform/server/embedded-server.js';
import { type ServerInfo, serverFiles } from '../../src/platform/server/protocol.js';
import { printJson, printLine, printNote } from '../output.js';

interface Options {
  json?: boolean;
}

export function register(program: Command): void {
  const server = program.command('server').description("Manage the project's embedded Temporal server");
  server
    .command('start')
    .description('Start the server in the background, and keep it up until it is stopped')
    .option('--json', 'print JSON')
    .action(async (options: Options) => report(await startServer(tenutoHome()), options));
  server
    .command('status')
    .description('Print the addresses of the server and its UI; exit 1 if it is not running')
    .option('--json', 'print JSON')
    .action(async (options: Options) => report(await serverStatus(tenutoHome()), options));
  server.command('stop').description('Stop the server; its runs are kept').action(stop);
}

async function report(server: ServerInfo | undefined, { json }: Options): Promise<void> {
  const home = tenutoHome();
  if (json) printJson({ running: server !== undefined, home, ...server });
  else if (server) printServer(server, home);
  else printLine(`The embedded server of ${home} is not running. Start it with: tenuto server start`);
  if (!server) process.exitCode = 1;

  const configured = await configuredTarget(process.env);
  if (configured) printNote(`Temporal's settings name ${configured.address}, so flows and other commands go there.`);
}

function printServer({ address, uiUrl, pid, clients, idleSeconds }: ServerInfo, home: string): void {
  printLine(`The embedded server is running (pid ${pid}).`);
  printLine(`UI:       ${uiUrl}`);
  printLine(`Address:  ${address}`);
  printLine(`Data:     ${serverFiles(home).folder}`);
  printLine(`Clients:  ${clients}`);
  printLine(`Stops:    ${idleSeconds === null ? 'on tenuto server stop' : `after ${idleSeconds} s without a client`}`);
}

async function stop(): Promise<void> {
  const stopped = await stopServer(tenutoHome());
  printLine(stopped ? 'The embedded server has stopped.' : 'The embedded server is not running.');
  if (stopped?.clients) printNote(`Processes that were using it: ${stopped.clients}. Workers wait for its next start.`);
}
