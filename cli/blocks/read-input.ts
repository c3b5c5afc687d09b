import { createInterface } from 'node:readline/promises';
import { UsageError } from '../../src/util/errors.js';
import type { JsonObject } from '../../src/util/json.js';
import { Diagnostics } from '../../src/project/problems.js';
import { decodeText, readLimited, readText } from '../../src/project/yaml/read-text.js';
import { parseYaml } from '../../src/project/yaml/read-yaml.js';
import { scalarsOf, toJson } from '../../src/project/yaml/tree.js';
import { isInteractive } from '../output.js';
import { keyValuePairs } from '../repeated-option.js';

export interface BlockInput {
  value?: string;
  field?: string[];
  file?: string;
}

const readStdin = async (): Promise<string> => decodeText(await readLimited(process.stdin, 'stdin'), 'stdin');

/** With no output stream, what is typed is not echoed. */
async function askHidden(question: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, terminal: true });
  process.stderr.write(question);
  try {
    return await terminal.question('');
  } finally {
    terminal.close();
    process.stderr.write('\n');
  }
}

async function readFieldsFile(file: string): Promise<JsonObject> {
  const problems = new Diagnostics();
  const tree = parseYaml(file === '-' ? await readStdin() : await readText(file), file, problems);
  if (tree?.kind !== 'map' || problems.errors.length > 0) {
    // The parser's message may quote a secret.
    const place = `${file}:${problems.errors[0]?.line ?? 1}`;
    throw new UsageError(`${place}: This is no YAML or JSON mapping of fields. Write "name: 'value'" lines.`);
  }
  // A password such as 1.10, 0x1F or "no" without its quotes must stay as it was typed.
  for (const scalar of scalarsOf(tree))
    if (scalar.source && String(scalar.value) !== scalar.source) scalar.value = scalar.source;
  return toJson(tree);
}

/** A block's fields from the flags. With none, its one value comes from the terminal or from stdin. */
export async function readBlockFields({ value, field, file }: BlockInput): Promise<JsonObject> {
  if (value === undefined && field === undefined && file === undefined) {
    value = isInteractive() ? await askHidden('Value (not shown): ') : (await readStdin()).replace(/\n$/, '');
    if (value === '') throw new UsageError('The value is empty. Pipe it in, or give --value, --field or --file.');
  }
  return {
    ...(file === undefined ? {} : await readFieldsFile(file)),
    ...Object.fromEntries(keyValuePairs('--field', field)),
    ...(value === undefined ? {} : { value }),
  };
}
