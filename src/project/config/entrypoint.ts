import { posix } from 'node:path';
import { mustBe, word, type NodeReader } from '../yaml/node-readers.js';

export interface Entrypoint {
  file: string;
  exportName: string;
}

export function parseEntrypoint(text: string): Entrypoint | undefined {
  const [, file, exportName] = /^(.+):([^:/\\]+)$/.exec(text) ?? [];
  if (!file?.trim() || !exportName?.trim()) return undefined;
  return { file: posix.normalize(file.trim().replaceAll('\\', '/')), exportName: exportName.trim() };
}

export const formatEntrypoint = ({ file, exportName }: Entrypoint): string => `${file}:${exportName}`;

/** One spelling of the path, so that a file written on Windows runs on a worker elsewhere. */
export const entrypoint: NodeReader<string> = (node, problems) => {
  const given = word(node, problems);
  const parsed = parseEntrypoint(given ?? '');
  if (parsed || given === undefined) return parsed && formatEntrypoint(parsed);
  return mustBe(node, problems, 'a file and a flow that it exports', 'Write one such as flows/etl.ts:nightly.');
};
