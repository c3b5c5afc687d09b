/*
 * Reads every text file under a folder, counts its lines and words, and writes a Markdown report.
 *
 *   npx tenuto run examples/folder-report.ts -p dir=docs --id my-report
 *
 * Kill it halfway (`-p pauseSeconds=1` leaves time for that) and repeat the command: no file is read twice.
 */
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { concurrentRunner, flow, getRunLogger, sleep, task } from 'tenuto';
import { z } from 'zod';

interface Counts {
  file: string;
  lines: number;
  words: Map<string, number>;
}

interface Summary {
  files: { file: string; lines: number; words: number }[];
  commonest: [word: string, count: number][];
  skipped: string[];
}

async function filesUnder(root: string, folder = ''): Promise<string[]> {
  const files: string[] = [];
  for (const entry of await readdir(join(root, folder), { withFileTypes: true })) {
    if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
    if (entry.isDirectory()) files.push(...(await filesUnder(root, join(folder, entry.name))));
    else if (entry.isFile()) files.push(join(folder, entry.name));
  }
  return files.sort();
}

/** UTF-8, or UTF-16 with a byte-order mark. Anything else is not guessed at. */
function textOf(bytes: Buffer): string | undefined {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.includes('\0') ? undefined : stripVTControlCharacters(text);
  } catch {
    return undefined;
  }
}

const listFiles = task('list-files', (dir: string) => filesUnder(dir));

const countFile = task(
  { name: 'count-file', taskRunName: 'count {file}', retries: 2, retryDelaySeconds: 1 },
  async (dir: string, file: string, pauseSeconds: number): Promise<Counts | string> => {
    await sleep({ seconds: pauseSeconds });
    const text = textOf(await readFile(join(dir, file)));
    if (text === undefined) return file;
    const words = new Map<string, number>();
    for (const [word] of text
      .normalize()
      .toLowerCase()
      .matchAll(/[\p{L}\p{N}]+/gu)) {
      words.set(word, (words.get(word) ?? 0) + 1);
    }
    return { file, lines: text.match(/[^\r\n]*(\r\n|\r|\n)|[^\r\n]+/g)?.length ?? 0, words };
  },
);

const total = (numbers: Iterable<number>): number => [...numbers].reduce((a, b) => a + b, 0);

const summarize = task('summarize', (results: (Counts | string)[]): Summary => {
  const counted = results.filter((result) => typeof result !== 'string');
  const skipped = results.filter((result) => typeof result === 'string');
  if (skipped.length > 0)
    getRunLogger().warn('Files skipped as not UTF-8 or UTF-16 text: %d. See the report.', skipped.length);
  const all = new Map<string, number>();
  for (const { words } of counted) for (const [word, count] of words) all.set(word, (all.get(word) ?? 0) + count);
  return {
    files: counted.map(({ file, lines, words }) => ({ file, lines, words: total(words.values()) })),
    commonest: [...all].sort((a, b) => b[1] - a[1] || a[0].localeCompare(b[0])).slice(0, 10),
    skipped,
  };
});

const writeReport = task('write-report', async (out: string, { files, commonest, skipped }: Summary) => {
  const cell = (value: string | number): string =>
    String(value)
      .replace(/[\\`*_[\]<>&|]/g, '\\$&')
      .replace(/\s/g, ' ');
  const table = (header: string[], rows: (string | number)[][]): string =>
    [header, header.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n');
  const sections = [
    '# Folder report',
    table(['File', 'Lines', 'Words'], files.map(Object.values)),
    table(['Commonest words', 'Count'], commonest),
    ...(skipped.length > 0
      ? [
          table(
            ['Skipped: not UTF-8 or UTF-16 text'],
            skipped.map((file) => [file]),
          ),
        ]
      : []),
  ];
  await mkdir(dirname(out), { recursive: true });
  await writeFile(out, `${sections.join('\n\n')}\n`);
});

export const folderReport = flow(
  {
    name: 'folder-report',
    parameters: z.object({
      dir: z.string().default('docs'),
      out: z.string().default('folder-report.md'),
      pauseSeconds: z.number().min(0).default(0),
    }),
    taskRunner: concurrentRunner({ maxWorkers: 4 }),
  },
  async ({ dir, out, pauseSeconds }) => {
    const summary = await summarize(countFile.map(dir, await listFiles(dir), pauseSeconds));
    await writeReport(out, summary);
    const { files, skipped } = summary;
    const [lines, words] = [total(files.map((file) => file.lines)), total(files.map((file) => file.words))];
    return { report: out, files: files.length, skipped: skipped.length, lines, words };
  },
);
