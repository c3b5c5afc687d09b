import { secretsIn } from '../../platform/secrets/revealed.js';
import type { Backend } from '../../platform/backend.js';
import { openBlock, type OpenedBlock } from '../../features/blocks/node/client.js';
import { createVariablesClient, type Variable } from '../../features/variables/node/client.js';
import { TenutoError } from '../../util/errors.js';
import type { Json } from '../../util/json.js';
import type { Environment } from '../../platform/settings.js';
import { didYouMean } from '../../util/suggest.js';
import { splitPath, type Reference } from './placeholders.js';
import type { Missing } from './render.js';
import { valueAt } from './step-outputs.js';

type Answer = { value: Json } | Missing;

/** The environment, variables and blocks. The server is reached only once a variable or a block is asked for. */
export class StoredValues {
  /** Each secret text that was read from a block, and its path there: `type.name.field`. */
  readonly secrets = new Map<string, string>();
  #variables?: Promise<Variable[]>;
  readonly #blocks = new Map<string, Promise<OpenedBlock>>();

  constructor(
    private readonly openBackend: () => Promise<Backend>,
    readonly env: Environment = process.env,
  ) {}

  async find(reference: Exclude<Reference, { kind: 'output' }>): Promise<Answer> {
    if (reference.kind === 'literal') return { value: reference.text };
    if (reference.kind === 'variable') return this.#variable(reference.path);
    if (reference.kind === 'block') return this.#block(reference.path);
    const { name } = reference;
    const value = this.env[name];
    if (typeof value === 'string') return { value };
    return {
      missing: `The environment variable ${name} is not set.`,
      fix: 'Set it, to empty text if it has no value.',
    };
  }

  /** The secret texts in what a block's path gives, each with its own path. */
  async secretsAt(path: string): Promise<[secret: string, path: string][]> {
    const found = await this.#block(path, 'secrets');
    return 'value' in found ? secretsIn(found.value, path) : [];
  }

  async #variable(path: string): Promise<Answer> {
    this.#variables ??= this.openBackend().then((backend) => createVariablesClient(backend).list());
    const variables = await this.#variables;
    const [name, rest] = splitPath(path);
    const variable = variables.find((candidate) => candidate.name === name);
    if (variable) return valueAt(variable.value, rest, `The variable "${name}"`);
    const names = variables.map((candidate) => candidate.name);
    const fix = `Set it with \`tenuto variable set ${name} VALUE\`.${didYouMean(name, names)}`;
    return { missing: `There is no variable "${name}".`, fix };
  }

  async #block(path: string, part: keyof OpenedBlock = 'fields'): Promise<Answer> {
    const [type, afterType] = splitPath(path);
    const [name, field] = splitPath(afterType);
    if (!name) return { missing: 'This names no block.', fix: 'Write {{ prefect.blocks.TYPE.NAME }}.' };
    const id = `${type}/${name}`;
    const backend = await this.openBackend();
    if (!this.#blocks.has(id)) this.#blocks.set(id, openBlock(backend, id));
    let block: OpenedBlock;
    try {
      block = await this.#blocks.get(id)!;
    } catch (error) {
      if (!(error instanceof TenutoError)) throw error;
      const [missing = '', ...fix] = error.message.split(/(?<=\.) /);
      return { missing, fix: fix.join(' ') };
    }
    for (const [secret, place] of secretsIn(block.secrets, `${type}.${name}`)) this.secrets.set(secret, place);
    const fields = block[part];
    // A block with the one field `value`, as a secret is, stands for that value.
    const isWrapper = Object.keys(fields).join() === 'value' && splitPath(field)[0] !== 'value';
    return valueAt(isWrapper ? (fields.value as Json) : fields, field, `The block "${id}"`);
  }
}
