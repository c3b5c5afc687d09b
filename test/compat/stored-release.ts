import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import type { Payload, PayloadCodec } from '@temporalio/common';
import { type History, historyFromJSON } from '@temporalio/common/proto-utils';

export const COMPAT_FOLDER = fileURLToPath(new URL('.', import.meta.url));
/** A folder for each release: `histories/`, `home/` as its TENUTO_HOME was, and `samples/` of other files. */
export const STORED = join(COMPAT_FOLDER, 'stored');

export const BLOCKS_KEY = 'the key of the recorded blocks';
export const POOL = 'pool';
/** A user's own worker, with the plugin. */
export const OWN = {
  taskQueue: 'own',
  files: [join(COMPAT_FOLDER, 'own/flows.ts')],
  workflowsPath: join(COMPAT_FOLDER, 'own/workflows.ts'),
};
export const LARGE_TEXT = 'large '.repeat(11_000);

const reverse = async (payloads: Payload[]) => payloads.map((each) => ({ ...each, data: each.data!.toReversed() }));
export const REVERSING_CODEC: PayloadCodec = { encode: reverse, decode: reverse };

export interface StoredHistory {
  workflowId: string;
  history: History;
}

export const filesIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .flatMap((entry) => (entry.isFile() ? relative(folder, join(entry.parentPath, entry.name)) : []))
    .sort();

export const readStored = (file: string): string =>
  (file.endsWith('.gz') ? gunzipSync(readFileSync(file)) : readFileSync(file)).toString();

export function historiesIn(release: string): StoredHistory[] {
  return filesIn(join(release, 'histories')).map((file) => {
    const { workflowId, history } = JSON.parse(readStored(join(release, 'histories', file)));
    return { workflowId, history: historyFromJSON(history) };
  });
}

export const startOf = ({ history }: StoredHistory) => history.events![0]!.workflowExecutionStartedEventAttributes!;

/** The text, and after it whatever text its base64 holds, at any depth. */
function withBase64Opened(text: string): string {
  const decoded = (text.match(/[A-Za-z0-9+/]{8,}={0,2}/g) ?? []).map((run) => Buffer.from(run, 'base64').toString());
  const inner = decoded.filter((each) => !each.includes('\uFFFD')).join('\n');
  return inner ? `${text}\n${withBase64Opened(inner)}` : text;
}

/** The files of a release in which `pattern` occurs, with the place. */
export function findInStored(release: string, pattern: RegExp): string[] {
  return filesIn(release).flatMap((file) => {
    const text = `${file}\n${withBase64Opened(readStored(join(release, file)))}`;
    const at = text.search(pattern);
    return at < 0 ? [] : `${file}: ${text.slice(Math.max(0, at - 40), at + 80)}`;
  });
}
