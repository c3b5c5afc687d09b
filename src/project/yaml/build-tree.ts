import { isAlias, isMap, isScalar, isSeq, type Alias, type ParsedNode, type Scalar, type YAMLMap } from 'yaml';
import { didYouMean } from '../../util/suggest.js';
import { ProjectError, type FilePosition, type Diagnostics } from '../problems.js';
import { MEBIBYTE, type YamlDialect } from './dialect.js';
import { mapNode, type MapNode, type Node, type NodePosition } from './tree.js';
import { revealTemplates } from './unquoted-templates.js';

const CORE_TAG = 'tag:yaml.org,2002:';
const KNOWN_TAG = /^(!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|timestamp|merge))$/;

export function tooDeep(at: FilePosition, { maxDepth }: YamlDialect): ProjectError {
  const message = `Values are nested deeper than the limit of ${maxDepth} levels.`;
  return new ProjectError([{ file: at.file, line: at.line, message, fix: 'Flatten them.' }]);
}

/** Turns a parsed document into a tree. An alias shares its anchor's nodes, but counts in full against the limits. */
export class TreeBuilder {
  readonly #anchors = new Map<string, Node | 'open'>();
  #values = 0;
  #characters = 0;

  constructor(
    private readonly placeOf: (offset: number) => FilePosition,
    private readonly problems: Diagnostics,
    private readonly dialect: YamlDialect,
    private readonly hasHiddenTemplates: boolean,
  ) {}

  build(source: ParsedNode | null, at: NodePosition, depth = 0): Node {
    if (isAlias(source)) return this.#alias(source, at, depth);
    if (source?.anchor) this.#anchors.set(source.anchor, 'open');
    if (source?.tag && !KNOWN_TAG.test(source.tag)) {
      const tag = source.tag.replace(CORE_TAG, '!!');
      this.problems.error(at, `The YAML tag ${tag} is not supported.`, 'Write a plain value, or quote this one.');
    }
    this.#count(at, depth, isScalar(source) ? source.source.length : 0);
    let node: Node;
    if (isMap(source)) node = this.#map(source, at, depth);
    else if (isSeq(source)) {
      const item = (entry: ParsedNode): Node => this.build(entry, this.#origin(entry, at.key), depth + 1);
      node = { kind: 'list', at, items: source.items.map(item) };
    } else node = source ? this.#scalar(source, at) : { kind: 'scalar', at, value: null };
    if (source?.anchor) this.#anchors.set(source.anchor, node);
    return node;
  }

  #origin(source: ParsedNode, key: string): NodePosition {
    return { ...this.placeOf(source.range[0]), key };
  }

  #scalar(scalar: Scalar.Parsed, at: NodePosition): Node {
    const source = this.hasHiddenTemplates ? revealTemplates(scalar.source) : scalar.source;
    const isText = scalar.tag ? scalar.tag === '!' || scalar.tag === `${CORE_TAG}str` : scalar.type !== 'PLAIN';
    return { kind: 'scalar', at, value: isText ? source : this.dialect.plainScalar(source), source };
  }

  #map(source: YAMLMap.Parsed, at: NodePosition, depth: number): MapNode {
    const own = new Map<string, Node>();
    const merged = new Map<string, Node>();
    for (const pair of source.items) {
      const keyNode = this.build(pair.key, this.#origin(pair.key, at.key), depth + 1);
      if (keyNode.kind !== 'scalar') {
        this.problems.error(keyNode.at, 'A key must be text, not a list or a mapping.', 'Put it in quotes.');
        continue;
      }
      const key = keyNode.source ?? '';
      const isMerge = key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN';
      const value = this.build(pair.value, this.#origin(pair.key, key), isMerge ? depth : depth + 1);
      if (isMerge) this.#merge(value, merged);
      else {
        const earlier = own.get(key)?.at.line;
        if (earlier) this.problems.warn(value.at, `"${key}" replaces the one on line ${earlier}.`, 'Remove one.');
        own.set(key, value);
      }
    }
    return mapNode(at, [...merged, ...own]);
  }

  /** Among the mappings of one merge key the first wins; a later merge key wins over an earlier one. */
  #merge(value: Node, merged: Map<string, Node>): void {
    for (const base of value.kind === 'list' ? value.items.toReversed() : [value]) {
      if (base.kind === 'map') for (const [key, entry] of base.entries) merged.set(key, entry);
      else if (base.kind === 'list' || base.value !== null) {
        this.problems.error(value.at, '"<<" merges only mappings.', 'Give it the alias of a mapping: <<: *name');
      }
    }
  }

  #alias({ source: name }: Alias, at: NodePosition, depth: number): Node {
    const target = this.#anchors.get(name);
    if (target === 'open') {
      this.problems.error(at, `The alias *${name} stands inside its own anchor.`, 'Move it outside.');
    } else if (!target) {
      const fix = `Define &${name} above it, or put the value in quotes.${didYouMean(name, this.#anchors.keys())}`;
      this.problems.error(at, `The alias *${name} has no anchor before it.`, fix);
    } else {
      this.#countAll(target, at, depth);
      return { ...target, at };
    }
    return { kind: 'scalar', at, value: null };
  }

  #countAll(node: Node, at: NodePosition, depth: number): void {
    this.#count(at, depth, node.at.key.length + (node.kind === 'scalar' ? (node.source?.length ?? 0) : 0));
    if (node.kind === 'scalar') return;
    for (const inner of node.kind === 'list' ? node.items : node.entries.values()) this.#countAll(inner, at, depth + 1);
  }

  #count(at: NodePosition, depth: number, characters: number): void {
    const { maxDepth, maxValues, maxExpandedMebibytes } = this.dialect;
    if (depth > maxDepth) throw tooDeep(at, this.dialect);
    this.#values++;
    this.#characters += characters;
    if (this.#values <= maxValues && this.#characters <= maxExpandedMebibytes * MEBIBYTE) return;
    const limit = `${maxValues.toLocaleString('en-US')} values or ${maxExpandedMebibytes} MiB`;
    const message = `With its aliases written out, the file passes the limit of ${limit}.`;
    throw new ProjectError([{ file: at.file, line: at.line, message, fix: 'Use fewer nested aliases, or split it.' }]);
  }
}
