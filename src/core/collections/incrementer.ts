import { NotFoundError, UsageError } from '../../util/errors.js';
import { rejectUnknownKeys } from '../../util/suggest.js';
import { listRepr } from './list-repr.js';

/** The ids that an `Incrementer` starts with, and those that it gives. */
export interface IncrementerOptions<Key, Id> {
  /** Keys that have their ids already. */
  entries?: Iterable<readonly [Key, Id]>;
  /** Where new ids come from. Default: 0, 1, 2 and so on. */
  ids?: Iterable<Id>;
}

function* count(): Generator<number> {
  for (let id = 0; ; id++) yield id;
}

/** A Map that gives each new key an id of its own. No id is given twice, even after its key is deleted. */
export class Incrementer<Key, Id = number> extends Map<Key, Id> {
  readonly #source: Iterator<Id>;
  readonly #taken = new Set<Id>();
  #frozen = false;

  constructor(options: IncrementerOptions<Key, Id> = {}) {
    super();
    rejectUnknownKeys(options, ['entries', 'ids'], 'Incrementer');
    this.#source = (options.ids ?? (count() as Iterable<Id>))[Symbol.iterator]();
    for (const [key, id] of options.entries ?? []) this.#assign(key, id);
  }

  /** The key's id, a new one if need be. `get` only looks. */
  idOf(key: Key): Id {
    if (this.has(key)) return this.get(key) as Id;
    if (this.#frozen) {
      throw new NotFoundError(`The key ${listRepr([key])} has no id, and the Incrementer is frozen. Call unfreeze().`);
    }
    for (let next = this.#source.next(); !next.done; next = this.#source.next()) {
      if (!this.#taken.has(next.value)) return this.#assign(key, next.value);
    }
    throw new UsageError(`The Incrementer has no id left for the key ${listRepr([key])}. Give it a longer \`ids\`.`);
  }

  /** Makes an unknown key an error. */
  freeze(): this {
    this.#frozen = true;
    return this;
  }

  /** Lets unknown keys get new ids again. */
  unfreeze(): this {
    this.#frozen = false;
    return this;
  }

  /** Always throws a `UsageError`: call `idOf`. */
  override set(key: Key): never {
    throw new UsageError(
      `An Incrementer chooses its ids, so ${listRepr([key])} cannot be set. Call idOf(key), or pass \`entries\` to the constructor.`,
    );
  }

  #assign(key: Key, id: Id): Id {
    super.set(key, id);
    this.#taken.add(id);
    return id;
  }
}
