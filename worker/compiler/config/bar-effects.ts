/* Takes from a thread the ways in which Node changes things outside it. Each thread has its own copy of these modules. */
import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import workerThreads from 'node:worker_threads';

type Method = (...args: unknown[]) => unknown;

const CHANGES_FILES =
  /^(appendFile|[fl]?ch(mod|own)|copyFile|cp|createWriteStream|f?truncate|(sym|un)?link|[fl]?utimes|mkdir|mkdtemp|rename|rm(dir)?|write(File|v)?)(Sync)?$/;
const { O_WRONLY, O_RDWR, O_CREAT, O_TRUNC } = fs.constants;

function opensToWrite([, flags]: unknown[]): boolean {
  if (typeof flags === 'number') return (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0;
  return typeof flags === 'string' && /[wa+]/.test(flags);
}

/** `onBarred` gets the name of each such call, before the call throws. */
export function barEffects(onBarred: (name: string) => void): void {
  function bar(label: string, owner: object, names: RegExp, isEffect: (args: unknown[]) => boolean = () => true): void {
    for (const name of Object.keys(owner).filter((each) => names.test(each))) {
      const original = Reflect.get(owner, name) as Method;
      Reflect.set(owner, name, function (this: unknown, ...args: unknown[]) {
        if (!isEffect(args)) return original.apply(this, args);
        onBarred(`${label}.${name}`);
        throw new Error(`${label}.${name} cannot be called while configuration is worked out.`);
      });
    }
  }
  for (const files of [fs, fs.promises]) {
    bar('fs', files, CHANGES_FILES);
    bar('fs', files, /^open(Sync)?$/, opensToWrite);
  }
  bar('child_process', childProcess, /^(exec|spawn|fork)/);
  bar('net.Socket', net.Socket.prototype, /^connect$/);
  bar('net.Server', net.Server.prototype, /^listen$/);
  bar('dgram', dgram, /^createSocket$/);
  bar('worker_threads', workerThreads, /^Worker$/);
  bar('process', process, /^(kill|dlopen)$/);
  bar('globalThis', globalThis, /^fetch$/);
  syncBuiltinESMExports();
}
