import { Console } from 'node:console';
import { Writable } from 'node:stream';
import { format } from 'node:util';
import type { PrintLayout } from '../src/core/runs/sinks.js';

function capture(method: 'table' | 'dir', args: unknown[]): string {
  let text = '';
  const stdout = new Writable({
    write(chunk, _, done) {
      text += String(chunk);
      done();
    },
  });
  Reflect.apply(new Console({ stdout, colorMode: false })[method], undefined, args);
  return text.replace(/\n$/, '');
}

/** The arguments for `console.log` that print what a flow gave to its console. */
export function formatPrint(args: unknown[], { depth, as }: PrintLayout = { depth: 0 }): unknown[] {
  if (depth === 0 && !as) return args;
  return ['%s', (as ? capture(as, args) : format(...args)).replace(/^/gm, '  '.repeat(depth))];
}
